// The page that shows an export. SPDX-License-Identifier: MIT
import * as THREE from "three";
import { OrbitControls } from "three/addons/controls/OrbitControls.js";
import { GLTFLoader } from "three/addons/loaders/GLTFLoader.js";
import { DagTex } from "./dagtex.js";
import { WalkControls } from "./walk.js";

const TONE_MAPS = {
  none: THREE.LinearToneMapping, agx: THREE.AgXToneMapping, filmic: THREE.AgXToneMapping, neutral: THREE.NeutralToneMapping,
};
const HINTS = { orbit: "Drag to turn, and scroll to zoom.", walk: "Drag to look. W, A, S and D walk, and Q and E go down and up." };
const [menus, status, progress] = ["menus", "status", "progress"].map((id) => document.getElementById(id));

const shares = [0, 0];
const onProgress = (file) => ({ loaded, total }) => {
  shares[file] = total ? loaded / total : 0;
  progress.value = (shares[0] + shares[1]) / 2;
};
const [dagtex, gltf] = await Promise.all([DagTex.load("./", onProgress(0)), new GLTFLoader().loadAsync("scene.glb", onProgress(1))]);
const { description } = dagtex, view = description.camera;
export const scene = new THREE.Scene().add(dagtex.apply(gltf.scene));
for (const backdrop of [dagtex.volume?.(), view.sky && dagtex.sky?.()]) if (backdrop) scene.add(backdrop);
if (!description.maps.includes("light")) scene.add(new THREE.HemisphereLight(0xffffff, 0x555555, 2));
const mixer = new THREE.AnimationMixer(gltf.scene);
if (gltf.animations.length) mixer.clipAction(gltf.animations[0]).play();

// Antialiasing would multiply the time of a frame where the CPU stands in for a GPU.
const hasGpu = Boolean(document.createElement("canvas").getContext("webgl2", { failIfMajorPerformanceCaveat: true }));
export const renderer = new THREE.WebGLRenderer({ alpha: true, antialias: hasGpu });
dagtex.requireRoom?.(renderer);
renderer.shadowMap.enabled = true;
renderer.toneMapping = TONE_MAPS[view.tone_mapping];
renderer.toneMappingExposure = view.exposure;
renderer.debug.onShaderError = (gl, program) => { throw new Error(`A shader did not compile. ${gl.getProgramInfoLog(program)}`); };
renderer.domElement.addEventListener("webglcontextlost", () => { throw new Error("The browser lost its GPU."); });
document.body.append(renderer.domElement);

export const camera = new THREE.PerspectiveCamera();
camera.applyMatrix4(new THREE.Matrix4().set(...view.to_world));
scene.updateMatrixWorld();
const ray = new THREE.Raycaster(camera.position, camera.getWorldDirection(new THREE.Vector3()));
const { center, radius } = new THREE.Box3().setFromObject(scene).getBoundingSphere(new THREE.Sphere());
const distance = ray.intersectObject(gltf.scene)[0]?.distance ?? camera.position.distanceTo(center);
Object.assign(camera, { near: distance / 100, far: 4 * (radius + distance) });
const heading = camera.quaternion.clone();
const controls = { orbit: new OrbitControls(camera, renderer.domElement), walk: new WalkControls(camera, renderer.domElement, distance / 3) };
camera.quaternion.copy(heading);  // OrbitControls has turned it toward the origin

let isStale = true;
function use(name) {
  for (const [own, each] of Object.entries(controls)) each.enabled = own === name;
  camera.getWorldDirection(controls.orbit.target).multiplyScalar(distance).add(camera.position);
  status.textContent = HINTS[name];
}
function resize() {
  renderer.setSize(innerWidth, innerHeight);
  camera.aspect = innerWidth / innerHeight;
  const isPerspective = view.projection[14] !== 0;
  camera.fov = isPerspective ? 2 * THREE.MathUtils.radToDeg(Math.atan(1 / Math.min(view.projection[5], view.projection[0] * camera.aspect))) : 35;
  camera.updateProjectionMatrix();
  isStale = true;
}
function addControl(text, input, apply) {
  menus.appendChild(document.createElement("label")).append(text, input);
  input.oninput = () => { apply(input.value); isStale = true; };
  input.oninput();
}
function addMenu(text, names, first, apply) {
  const menu = document.createElement("select");
  menu.append(...names.map((name) => new Option(name)));
  menu.onchange = () => menu.blur();  // or it would take the keys that walk
  addControl(text, Object.assign(menu, { value: first }), apply);
}
addMenu("Controls", Object.keys(controls), description.lighting || description.lightmap ? "walk" : "orbit", use);
const views = Object.keys(description.views);
if (views.length) addMenu("Map", [...views, "lit"], description.lighting ? "lit" : views[0], (name) => { dagtex.view = name; });
if (views.length && !description.lighting) addMenu("Filter", description.filters, "quadlinear", (name) => { dagtex.filter = name; });
for (const name of description.groups.length > 1 ? description.groups : []) {
  const slider = Object.assign(document.createElement("input"), { type: "range", min: 0, max: 2, step: 0.05, value: 1 });
  addControl(name, slider, (weight) => { dagtex.groups = { [name]: Number(weight) }; });
}
for (const each of Object.values(controls)) each.addEventListener("change", () => { isStale = true; });
addEventListener("resize", resize);
resize();

progress.removeAttribute("value");
scene.updateMatrixWorld();
await renderer.compileAsync(scene, camera);
let last = performance.now();
renderer.setAnimationLoop(() => {
  const now = performance.now(), seconds = Math.min((now - last) / 1000, 0.25);
  last = now;
  mixer.update(seconds);
  controls.walk.update(seconds);
  if (isStale || gltf.animations.length) renderer.render(scene, camera);
  isStale = false;
  progress.hidden = true;
});
