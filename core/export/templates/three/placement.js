const FROM_BLENDER = new THREE.Matrix4().makeRotationX(-Math.PI / 2);  // its Z is up, and glTF's Y
const LEVELS = Symbol.for("DagTex.levels");  // on a scene: its placements, from any copy of this module
const SHADOW_REACH = 20;  // around the camera, of a sun's shadow maps
const OUTSIDE_REACH = 1e4;
const TWIN_RED = 1e-10;  // times one more than its slot; no eye sees it, and the shader knows a twin by it

const harmonics = ({ x, y, z }) => [
  0.282095, 0.488603 * y, 0.488603 * z, 0.488603 * x, 1.092548 * x * y, 1.092548 * y * z,
  0.315392 * (3 * z * z - 1), 1.092548 * x * z, 0.546274 * (x * x - y * y),
];

/** The 9 × 9 matrix that turns harmonics. An icosahedron's corners integrate their products exactly. */
function harmonicsTurn(turn) {
  const matrix = new Float32Array(81), golden = (1 + Math.sqrt(5)) / 2;
  for (let corner = 0; corner < 12; corner++) {
    const axes = [0, corner & 1 ? 1 : -1, corner & 2 ? golden : -golden], shift = corner >> 2;
    const direction = new THREE.Vector3(...[0, 1, 2].map((axis) => axes[(axis + shift) % 3])).normalize();
    const before = harmonics(direction), after = harmonics(direction.applyQuaternion(turn));
    for (let at = 0; at < 81; at++) matrix[at] += (Math.PI / 3) * after[Math.floor(at / 9)] * before[at % 9];
  }
  return matrix;
}

/** The light in the air, as what three.js takes for a LightProbeGrid. That stands square in the world. */
class AirGrid extends THREE.Light {
  isLightProbeGrid = true;
  priority = 0;
  texture = null;
  boundingBox = new THREE.Box3();
  resolution = new THREE.Vector3();
  #shown;

  /** `probes` has the `shape`, `low` and `high` of dagtex.json, and the `values` of probes.bin. */
  follow(probes, toWorld, tints) {
    const own = new THREE.Box3(new THREE.Vector3(...probes.low), new THREE.Vector3(...probes.high));
    this.boundingBox.copy(own).applyMatrix4(toWorld);
    const turn = new THREE.Quaternion().setFromRotationMatrix(new THREE.Matrix4().extractRotation(toWorld));
    const wanted = [...turn, ...tints.flatMap((tint) => [...tint])].map((each) => each.toFixed(2)).join();
    // Filling takes some tens of milliseconds, so a tint that keeps changing is followed now and then.
    if (wanted === this.#shown?.wanted || (this.#shown && performance.now() - this.#shown.at < 250)) return;
    this.#fill(probes, own, toWorld, harmonicsTurn(turn), tints);
    this.#shown = { wanted, at: performance.now() };
  }

  #fill({ shape, values }, own, toWorld, turn, tints) {
    const step = own.getSize(new THREE.Vector3()).divide(new THREE.Vector3(...shape));
    const size = this.boundingBox.getSize(new THREE.Vector3()), toOwn = toWorld.clone().invert();
    const cell = step.clone().applyMatrix3(new THREE.Matrix3().setFromMatrix4(toWorld));
    const isSquare = [0, 5, 10].every((at) => toWorld.elements[at] > 0.999 * toWorld.getMaxScaleOnAxis());
    const [nx, ny, nz] = this.resolution.copy(size).divide(isSquare ? cell : cell.setScalar(cell.length() / Math.sqrt(3))).round().clampScalar(1, 256);
    // Seven blocks of RGBA lie along z, each with a copy of its first and last slice.
    const texels = new Uint16Array(4 * nx * ny * 7 * (nz + 2)), point = new THREE.Vector3(), mixed = new Float32Array(27);
    const count = 27 * shape[0] * shape[1] * shape[2], last = new THREE.Vector3(...shape).subScalar(1), first = new THREE.Vector3();
    for (let at = 0; at < nx * ny * (nz + 2); at++) {
      point.set(at % nx, Math.floor(at / nx) % ny, THREE.MathUtils.clamp(Math.floor(at / (nx * ny)) - 1, 0, nz - 1));
      point.addScalar(0.5).divide(this.resolution).multiply(size).add(this.boundingBox.min);
      point.applyMatrix4(toOwn).sub(own.min).divide(step).floor().clamp(first, last);
      mixed.fill(0);
      for (let group = 0, from = 27 * ((point.z * shape[1] + point.y) * shape[0] + point.x); from < values.length; group++, from += count) {
        const tint = [...tints[group]];
        for (let n = 0; n < 27; n++) mixed[n] += tint[n % 3] * THREE.DataUtils.fromHalfFloat(values[from + n]);
      }
      for (let n = 0; n < 27; n++) {
        let turned = 0;
        for (let from = 0; from < 9; from++) turned += turn[9 * Math.floor(n / 3) + from] * mixed[3 * from + (n % 3)];
        texels[4 * (at + (n >> 2) * nx * ny * (nz + 2)) + (n & 3)] = THREE.DataUtils.toHalfFloat(THREE.MathUtils.clamp(Math.PI * turned, -6e4, 6e4));
      }
    }
    this.texture?.dispose();
    this.texture = Object.assign(new THREE.Data3DTexture(texels, nx, ny, 7 * (nz + 2)), {
      type: THREE.HalfFloatType, minFilter: THREE.LinearFilter, magFilter: THREE.LinearFilter, needsUpdate: true,
    });
  }
}

/**
 * A real light whose bounce is baked. It lights all but the baked surfaces, which take the same lamp from
 * the bake, as its shadows are finer there. They get the shadows of moving things from its twin.
 */
class MixedLamp {
  #baked;

  constructor(light, slot, toRoot) {
    Object.assign(this, { light, record: light.userData.dagtex });
    this.#baked = light.color.clone().multiplyScalar(light.intensity);
    light.castShadow = true;
    light.shadow.normalBias = 0.03;
    light.shadow.mapSize.setScalar(light.isDirectionalLight ? 2048 : 512);
    light.shadow.camera.near = 0.05;
    this.twin = light.isDirectionalLight ? new THREE.DirectionalLight() : light.isSpotLight && light.angle < 1.2
      ? new THREE.SpotLight(0, 1, 0, light.angle + 0.1) : new THREE.PointLight();
    Object.assign(this.twin, { castShadow: true, distance: light.distance, decay: 0 }).color.setRGB(TWIN_RED * (slot + 1), 0, 0);
    this.twin.shadow.copy(light.shadow).camera.userData.skipsBaked = true;
    toRoot.clone().multiply(light.matrixWorld).decompose(this.twin.position, this.twin.quaternion, this.twin.scale);
    if (this.twin.target) this.twin.add(this.twin.target.translateZ(-1));
  }

  /** How much of the baked lamp is to be shown. Once the light is moved, it lights everything itself. */
  get tint() {
    const [own, baked] = [this.light, this.twin].map((each) => each.matrixWorld.elements);
    const isInPlace = (this.light.isDirectionalLight ? [8, 9, 10] : [8, 9, 10, 12, 13, 14]).every((at) => Math.abs(own[at] - baked[at]) < 2e-3);
    const gain = isInPlace && this.light.visible && this.light.parent ? this.light.intensity : 0;
    return ["r", "g", "b"].map((channel) => gain * this.light.color[channel] / Math.max(this.#baked[channel], 1e-9));
  }

  /** A sun's shadow maps cover what is near the eye, in whole texels so that they do not shimmer. */
  aimAt(eye, depth) {
    for (const light of this.light.isDirectionalLight ? [this.light, this.twin] : []) {
      const { shadow } = light;
      shadow.updateMatrices(light);
      const reach = Math.min(SHADOW_REACH, depth), texel = 2 * reach / shadow.mapSize.x;
      const { x, y, z } = eye.clone().applyMatrix4(shadow.camera.matrixWorldInverse).divideScalar(texel).round().multiplyScalar(texel);
      Object.assign(shadow.camera, { left: x - reach, right: x + reach, bottom: y - reach, top: y + reach, near: -z - depth - reach, far: -z + reach });
      shadow.camera.updateProjectionMatrix();
    }
  }
}

/** One copy of a level in a scene. It is an LOD, as that is what three.js tells of the camera in each frame. */
class Placement extends THREE.LOD {
  isDagTexPlacement = true;
  lamps = [];
  #eye = new THREE.Vector3();

  /** `level` has the `probes`, the groups' `tints`, and optionally `onFrame(placement, scene)`. */
  constructor(root, level) {
    super();
    if (!root) return;  // it is a clone, which waits for `apply`
    root.remove(...root.children.filter((each) => each.isDagTexPlacement)).updateWorldMatrix(true, true);
    const toRoot = root.matrixWorld.clone().invert();
    root.traverse((each) => {
      if (each.isLight && each.userData.dagtex?.sharp_lamp !== undefined) this.lamps.push(new MixedLamp(each, this.lamps.length, toRoot));
    });
    for (const { twin } of this.lamps) this.add(twin);
    const { probes } = this.level = level;
    this.bounds = probes ? new THREE.Box3(new THREE.Vector3(...probes.low), new THREE.Vector3(...probes.high))
      : new THREE.Box3().setFromObject(root).applyMatrix4(toRoot);
    this.grids = probes && THREE.ShaderChunk ? [new AirGrid(), Object.assign(new AirGrid(), { priority: -1 })] : [];
    for (const grid of this.grids) this.add(grid);
    root.add(this);
  }

  distanceTo(point) { return this.bounds.distanceToPoint(this.worldToLocal(point.clone())); }

  // This comes before three.js gathers the lights, and so it goes by the last frame's camera.
  updateMatrixWorld(force) {
    super.updateMatrixWorld(force);
    if (!this.level) return;
    const scene = topOf(this), others = [...(scene[LEVELS] ??= new Set()).add(this)];
    for (const gone of others.filter((each) => topOf(each) !== scene)) scene[LEVELS].delete(gone);
    // Only the level nearest to the camera has its real lights and its sky, or they would add up.
    this.current = [...scene[LEVELS]].filter((each) => each.parent.visible)
      .reduce((best, each) => (best && best.distanceTo(this.#eye) <= each.distanceTo(this.#eye) ? best : each), undefined);
    for (const each of [...this.lamps.flatMap(({ light, twin }) => [light, twin]), ...this.grids.slice(1)]) each.layers.mask = Number(this.current === this);
  }

  update(camera) {
    if (!this.level) return;
    camera.getWorldPosition(this.#eye);
    for (const lamp of this.lamps) lamp.aimAt(this.#eye, this.bounds.getSize(new THREE.Vector3()).length() + this.distanceTo(this.#eye));
    const { probes, tints } = this.level;
    this.grids.forEach((grid, isOutside) => grid.follow(isOutside ? probes.outside : probes, this.matrixWorld, tints));
    this.level.onFrame?.(this, topOf(this));
  }
}

const topOf = (object) => (object.parent ? topOf(object.parent) : object);

// A node with several materials loads as a group of meshes.
const extrasOf = (mesh) => (mesh.userData.name === undefined && mesh.parent?.isGroup ? mesh.parent.userData : mesh.userData);

const fetched = (url, type, onProgress) => new THREE.FileLoader().setResponseType(type).loadAsync(url, onProgress)
  .catch(() => { throw new Error(`DagTex: ${url} is missing`); });

async function probesAt(url, description) {
  if (!description.probes) return undefined;
  const values = new Uint16Array(await fetched(`${url}probes.bin`, "arraybuffer"));
  // Each light group's last probe has the light of all that is outside the grid.
  const [x, y, z] = description.probes.shape, end = values.length / (x * y * z + 1) * x * y * z;
  const outside = { shape: [1, 1, 1], low: Array(3).fill(-OUTSIDE_REACH), high: Array(3).fill(OUTSIDE_REACH), values: values.subarray(end) };
  return { ...description.probes, values: values.subarray(0, end), outside };
}

const withoutProbeGrids = (chunk) => chunk.replace("NUM_LIGHT_PROBE_GRIDS > 0", "0");
