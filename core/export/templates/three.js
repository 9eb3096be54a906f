// DagTex for three.js, on WebGL 2. SPDX-License-Identifier: MIT
import * as THREE from "three";

// Shown with the engine's own lights, in place of one of `description.views`.
export const LIT = -100;

// Blender's world has Z up, and glTF's has Y up.
const TO_BLENDER = "vec3 dt_blender(vec3 v) { return vec3(v.x, -v.z, v.y); }";
const FROM_BLENDER = new THREE.Matrix4().makeRotationX(-Math.PI / 2);

const VARYINGS = `
varying vec3 dt_rest_position, dt_rest_normal, dt_world_position;
varying mat3 dt_normal_to_view;
${TO_BLENDER}`;

const VERTEX = `
dt_rest_position = (dt_to_object * vec4(position, 1.0)).xyz;
dt_rest_normal = transpose(inverse(mat3(dt_to_object))) * normal;
dt_world_position = dt_blender((modelMatrix * vec4(transformed, 1.0)).xyz);
dt_normal_to_view = transpose(mat3(dt_to_object));
#ifdef USE_SKINNING
dt_normal_to_view = mat3(skinMatrix) * dt_normal_to_view;
#endif
dt_normal_to_view = normalMatrix * dt_normal_to_view;`;

// A light of the engine takes the shadow of the baked light that shines from the same direction.
const SHADOW = `
float dt_shadow(vec3 view_direction, vec3 world_normal) {
    if (DT_SHADOWS < 0) return 1.0;
    uint b = uint(max(DT_SHADOWS, 0));
    vec3 direction = dt_blender((vec4(view_direction, 0.0) * viewMatrix).xyz);
    for (uint n = 0u; n < dt_word(b, 0u); n++) {
        vec3 toward = dt_toward_eye(b, dt_word(b, 1u + n) + DT_LIGHT_VIEWS, dt_world_position);
        if (dot(normalize(toward), direction) > 0.99) {
            return dt_visibility(b, n, 0u, dt_world_position, world_normal, DT_PREVIEW_PCF, 0.0);
        }
    }
    return 1.0;
}`;

// What follows each of three.js's own fragment chunks.
const AFTER = {
  color_fragment: `
    dt_query dt_q = dt_pixel_query(dt_object, dt_filter, dt_rest_position, dt_rest_normal, gl_FrontFacing);
    dt_surface dt = dt_pixel_surface(dt_object, dt_q);
    dt_material dt_inputs = dt_engine_material(dt, 1.0);
    if (dt_has(dt, DT_SHOW_BASE_COLOR)) diffuseColor.rgb *= dt_inputs.albedo;
    diffuseColor.a *= dt_inputs.alpha;`,
  metalnessmap_fragment: `
    if (dt_has(dt, DT_SHOW_ORM)) { roughnessFactor *= dt_inputs.roughness; metalnessFactor *= dt_inputs.metallic; }`,
  normal_fragment_begin: `
    vec3 dt_world_normal = dt_blender((vec4(normal, 0.0) * viewMatrix).xyz);`,
  emissivemap_fragment: `
    if (dt_has(dt, DT_SHOW_NORMAL)) {
        bool own_back = DT_READS_ADAPTIVE == 0 && dt_double_sided(uint(max(DT_TEXTURES, 0)), uint(dt_object));
        normal = normalize(dt_normal_to_view * dt.normal) * (gl_FrontFacing || own_back ? 1.0 : -1.0);
    }
    totalEmissiveRadiance += dt.emission;
    dt.light = dt_pixel_light(dt, dt_q, dt_world_position, dt_world_normal, dt_blender((vec4(normal, 0.0) * viewMatrix).xyz));
    #if DT_READS_ADAPTIVE
    dt.color = diffuseColor.rgb;
    dt.alpha = diffuseColor.a;
    dt.emission = totalEmissiveRadiance;
    #endif`,
  lights_fragment_maps: `
    if (dt_has(dt, DT_SHOW_LIGHT)) irradiance += PI * dt_diffuse_light(dt);`,
  aomap_fragment: `
    if (!dt_has(dt, DT_SHOW_LIGHT)) reflectedLight.indirectDiffuse *= dt_inputs.occlusion;`,
  opaque_fragment: `
    if (dt_shown != ${LIT}) gl_FragColor = dt_pixel_preview(dt, dt_q, dt_shown, dt_world_position, dt_world_normal);
    if (gl_FragColor.a < 0.02) discard;`,
};

const matrix = (rows) => new THREE.Matrix4().set(...rows);

export class DagTex {
  /** Load the exported folder at `url`, which ends in a slash. */
  static async load(url = "./") {
    const get = async (name) => {
      const response = await fetch(url + name);
      if (!response.ok) throw new Error(`DagTex: ${url}${name} is missing`);
      return response;
    };
    const [json, glsl, bin] = await Promise.all(["dagtex.json", "dagtex.glsl", "dagtex.bin"].map(get));
    return new DagTex(await json.json(), await glsl.text(), await bin.arrayBuffer());
  }

  constructor(description, reader, bytes) {
    const { width, height } = description;
    const words = new THREE.DataTexture(
      new Uint32Array(bytes), width, height, THREE.RedIntegerFormat, THREE.UnsignedIntType);
    words.needsUpdate = true;
    this.description = description;
    this.reader = reader;
    this.litSides = new Map();
    this.uniforms = { dt_words: { value: words }, dt_shown: { value: LIT }, dt_filter: { value: 2 } };
  }

  /** One of `description.views`, or "lit". The former show back faces, as Cycles does. */
  set view(name) {
    this.uniforms.dt_shown.value = this.description.views[name] ?? LIT;
    for (const material of this.litSides.keys()) this.#chooseSide(material);
  }

  #chooseSide(material) {
    material.side = this.uniforms.dt_shown.value === LIT ? this.litSides.get(material) : THREE.DoubleSide;
    material.needsUpdate = true;
  }

  /** One of `description.filters`. */
  set filter(name) { this.uniforms.dt_filter.value = this.description.filters.indexOf(name); }

  /** Patch every mesh of the loaded scene.glb. */
  apply(root) {
    root.traverse((mesh) => {
      if (!mesh.isMesh || !mesh.material.isMeshStandardMaterial) return;
      // A node with several materials loads as a group of meshes.
      const record = mesh.userData.dagtex ?? (mesh.parent?.isGroup ? mesh.parent.userData.dagtex : undefined);
      mesh.material = this.patch(mesh.material.clone(), record);
    });
    return root;
  }

  /** Patch a standard material for a node's record; without one it gets shadows alone. */
  patch(material, record) {
    const own = {
      dt_object: { value: record?.object ?? -1 },
      dt_to_object: { value: record ? matrix(record.to_object) : new THREE.Matrix4() },
    };
    if (record && (record.has_alpha || this.description.maps.includes("alpha"))) {
      material.transparent = material.forceSinglePass = true;
    }
    this.litSides.set(material, record?.double_sided ? THREE.DoubleSide : material.side);
    this.#chooseSide(material);
    material.customProgramCacheKey = () => this.reader;
    material.onBeforeCompile = (shader) => {
      Object.assign(shader.uniforms, this.uniforms, own);
      shader.vertexShader = shader.vertexShader
        .replace("void main() {", `uniform mat4 dt_to_object;\n${VARYINGS}\nvoid main() {`)
        .replace("#include <project_vertex>", `#include <project_vertex>\n${VERTEX}`);
      const lights = THREE.ShaderChunk.lights_fragment_begin.replace(
        /get(Point|Spot|Directional)LightInfo\([^;]*;/g,
        "$& directLight.color *= dt_shadow(directLight.direction, dt_world_normal);");
      const head = `uniform int dt_object, dt_shown, dt_filter;\n${VARYINGS}\n${this.reader}\n${SHADOW}`;
      shader.fragmentShader = shader.fragmentShader
        .replace("void main() {", () => `${head}\nvoid main() {`)
        .replace("#include <lights_fragment_begin>", () => lights)
        .replace(/#include <(\w+)>/g, (line, chunk) => line + (AFTER[chunk] ?? ""));
    };
    return material;
  }

  /** A mesh that shows the exported volume, or null. */
  volume() {
    const volume = this.description.volume;
    if (!volume) return null;
    const box = new THREE.BoxGeometry(...volume.shape).translate(...volume.shape.map((n) => (n - 1) / 2));
    const mesh = new THREE.Mesh(box, new THREE.ShaderMaterial({
      uniforms: this.uniforms,
      side: THREE.BackSide,
      transparent: true,
      depthTest: false,
      vertexShader: `varying vec3 exit, eye;
        void main() {
            exit = position;
            eye = inverse(modelViewMatrix)[3].xyz;
            gl_Position = projectionMatrix * modelViewMatrix * vec4(position, 1.0);
        }`,
      fragmentShader: `varying vec3 exit, eye;\n${this.reader}
        void main() {
            dt_fog fog = dt_volume_march(uint(DT_VOLUME), eye, normalize(exit - eye), DT_FAR, true);
            gl_FragColor = vec4(fog.color / max(fog.alpha, 1e-6), fog.alpha);
            #include <colorspace_fragment>
        }`,
    }));
    mesh.matrixAutoUpdate = false;
    mesh.matrix.copy(matrix(volume.to_world)).premultiply(FROM_BLENDER);
    return mesh;
  }
}
