// DagTex for three.js, on WebGL 2. SPDX-License-Identifier: MIT
import * as THREE from "three";

// Shown with the engine's own lights, in place of one of `description.views`.
export const LIT = -100;

// Blender's world has Z up, and glTF's has Y up.
const TO_BLENDER = "vec3 dt_blender(vec3 v) { return vec3(v.x, -v.z, v.y); }";
const FROM_BLENDER = new THREE.Matrix4().makeRotationX(-Math.PI / 2);

const VARYINGS = `
varying vec3 dt_grid_position, dt_grid_normal, dt_world_position;
#if DT_CARRIED
varying float dt_part;
#endif
#if DT_BAKED_NORMAL
varying mat3 dt_normal_to_view;
#endif
${TO_BLENDER}`;

const VERTEX_HEAD = `
uniform mat4 dt_to_object, dt_to_grid;
uniform mat3 dt_normal_to_grid;
#if DT_CARRIED && !defined(USE_UV3)
attribute vec2 uv3;
#endif`;

const VERTEX = `
dt_grid_position = (dt_to_grid * vec4(position, 1.0)).xyz;
dt_grid_normal = dt_normal_to_grid * normal;
dt_world_position = dt_blender((mvPosition.xyz - viewMatrix[3].xyz) * mat3(viewMatrix));
#if DT_CARRIED
dt_part = uv3.y;
#endif
#if DT_BAKED_NORMAL
dt_normal_to_view = transpose(mat3(dt_to_object));
#ifdef USE_SKINNING
dt_normal_to_view = mat3(skinMatrix) * dt_normal_to_view;
#endif
dt_normal_to_view = normalMatrix * dt_normal_to_view;
#endif`;

// A light of the engine takes the shadow of the baked light that shines from the same direction.
const SHADOW = `
float dt_shadow(vec3 view_direction, dt_pixel px) {
    if (DT_SHADOWS < 0) return 1.0;
    uint b = uint(max(DT_SHADOWS, 0));
    vec3 direction = dt_blender((vec4(view_direction, 0.0) * viewMatrix).xyz);
    for (uint n = 0u; n < dt_word(b, 0u); n++) {
        vec3 toward = dt_toward_eye(b, dt_word(b, 1u + n) + DT_LIGHT_VIEWS, dt_world_position);
        if (dot(normalize(toward), direction) > 0.99) {
            float lod = dt_shadow_lod(b, n, dt_world_position, px.p.footprint);
            return dt_jittered_visibility(b, n, 0u, dt_world_position, px.p.normal, DT_PREVIEW_PCF, lod, 4u, px.jitter);
        }
    }
    return 1.0;
}`;

// What follows each of three.js's own fragment chunks. A lighting bake shades the material itself,
// and any other bake gives the material its inputs.
const AFTER = {
  color_fragment: `
    vec3 dt_eye = dt_blender(isOrthographic ? vec3(0.0, 0.0, 1.0) * mat3(viewMatrix) : cameraPosition);
    #ifdef FLAT_SHADED
    vec3 dt_facing = cross(dFdx(dt_world_position), dFdy(dt_world_position));
    #else
    vec3 dt_facing = dt_blender(vNormal * mat3(viewMatrix)) * (gl_FrontFacing ? 1.0 : -1.0);
    #endif
    dt_pixel dt_px = dt_pixel_at(dt_world_position, dFdx(dt_world_position), dFdy(dt_world_position), dt_facing, dt_eye, isOrthographic ? 0.0 : 1.0);
    dt_px = dt_on_object(dt_px, dt_object, dt_grid_position, dFdx(dt_grid_position), dFdy(dt_grid_position), dt_grid_normal, gl_FrontFacing, dt_both_sides);
    dt_px.q.kind = dt_filter;
    dt_px.group = dt_group;
    #if DT_CARRIED
    dt_px.q.part = int(floor(dt_part + 0.5));
    #endif
    dt_surface dt = dt_scene_surface(dt_px.q);
    dt_material dt_inputs = dt_engine_material(dt, 1.0);
    if (dt_has(dt, DT_SHOW_BASE_COLOR)) diffuseColor.rgb *= dt_inputs.albedo;
    diffuseColor.a *= dt_inputs.alpha;`,
  metalnessmap_fragment: `
    if (dt_has(dt, DT_SHOW_ORM)) { roughnessFactor *= dt_inputs.roughness; metalnessFactor *= dt_inputs.metallic; }`,
  emissivemap_fragment: `
    dt_px.p.shading_normal = dt_blender(normal * mat3(viewMatrix));
    #if DT_BAKED_NORMAL
    if (dt_has(dt, DT_SHOW_NORMAL)) {
        normal = normalize(dt_normal_to_view * dt.normal) * (gl_FrontFacing || (DT_READS_ADAPTIVE == 0 && dt_both_sides) ? 1.0 : -1.0);
    }
    #endif
    totalEmissiveRadiance += dt.emission;
    dt_finish dt_own = dt_finish(diffuseColor.rgb, diffuseColor.a, totalEmissiveRadiance, roughnessFactor, metalnessFactor, dt_gloss.x, dt_gloss.y);`,
  lights_fragment_maps: `
    if (dt_has(dt, DT_SHOW_LIGHT)) irradiance += PI * dt_diffuse_light(dt);`,
  aomap_fragment: `
    if (!dt_has(dt, DT_SHOW_LIGHT)) reflectedLight.indirectDiffuse *= dt_inputs.occlusion;`,
  opaque_fragment: `
    #if DT_SHOWN != ${LIT} || DT_READS_ADAPTIVE
    dt_shaded dt_result = dt_shade_pixel(dt_px, dt, dt_own, DT_SHOWN == ${LIT} ? DT_SHOW_COMBINED : DT_SHOWN);
    gl_FragColor = vec4(dt_result.color, dt_result.alpha);
    if (DT_SHOWN == ${LIT}) gl_FragColor.rgb += outgoingLight - totalEmissiveRadiance;
    #endif
    #ifdef OPAQUE
    gl_FragColor.a = 1.0;
    #else
    if (gl_FragColor.a < 0.02) discard;
    #endif`,
};

const matrix = (rows) => new THREE.Matrix4().set(...rows, ...(rows.length === 12 ? [0, 0, 0, 1] : []));
let loaded = 0;

export class DagTex {
  /** Load the exported folder at `url`, which ends in a slash. `onProgress` gets the bake's ProgressEvents. */
  static async load(url = "./", onProgress = undefined) {
    const get = (name, type, listener) => new THREE.FileLoader().setResponseType(type).loadAsync(url + name, listener)
      .catch(() => { throw new Error(`DagTex: ${url}${name} is missing`); });
    return new DagTex(...await Promise.all(
      [get("dagtex.json", "json"), get("dagtex.glsl", "text"), get("dagtex.bin", "arraybuffer", onProgress)]));
  }

  #key = `DagTex ${loaded++}`;

  constructor(description, reader, bytes) {
    const { width, height, atlas_width: atlasWidth = 0, atlas_height: atlasHeight = 0 } = description;
    if (bytes.byteLength !== 4 * (width * height + atlasWidth * atlasHeight)) {
      throw new Error("DagTex: dagtex.bin is cut short, or of another export");
    }
    const words = new THREE.DataTexture(
      new Uint32Array(bytes, 0, width * height), width / 4, height, THREE.RGBAIntegerFormat, THREE.UnsignedIntType);
    const atlas = new THREE.DataTexture(
      new Uint32Array(bytes, 4 * width * height), atlasWidth, atlasHeight, THREE.RGBFormat, THREE.UnsignedInt5999Type);
    atlas.minFilter = atlas.magFilter = THREE.LinearFilter;
    atlas.needsUpdate = atlasHeight > 0;
    words.needsUpdate = true;
    this.description = description;
    this.reader = reader;
    this.litSides = new Map();
    const tints = Array.from({ length: 16 }, () => new THREE.Color(1, 1, 1));
    this.uniforms = {
      dt_words: { value: words }, dt_atlas: { value: atlas }, dt_shown: { value: LIT }, dt_filter: { value: 2 }, dt_tints: { value: tints },
    };
  }

  /** One of `description.views`, or "lit". The former show back faces, as Cycles does. */
  set view(name) {
    this.uniforms.dt_shown.value = this.description.views[name] ?? LIT;
    for (const material of this.litSides.keys()) this.#chooseView(material);
  }

  #chooseView(material) {
    material.defines.DT_SHOWN = this.uniforms.dt_shown.value;
    material.side = this.uniforms.dt_shown.value === LIT ? this.litSides.get(material) : THREE.DoubleSide;
    material.needsUpdate = true;
  }

  /** One of `description.filters`. */
  set filter(name) { this.uniforms.dt_filter.value = this.description.filters.indexOf(name); }

  /** A weight or an [r, g, b] tint for any of `description.groups`. The others stay as they are. */
  set groups(tints) {
    for (const [name, tint] of Object.entries(tints)) {
      const color = this.uniforms.dt_tints.value[this.description.groups.indexOf(name)];
      if (!color) throw new Error(`DagTex: there is no light group ${name}`);
      color.fromArray(Array.isArray(tint) ? tint : [tint, tint, tint]);
    }
  }

  /** Patch every mesh of the loaded scene.glb, or of any other object, which then takes the light in the air. */
  apply(root) {
    root.traverse((mesh) => {
      if (!mesh.isMesh || !mesh.material.isMeshStandardMaterial) return;
      // A node with several materials loads as a group of meshes.
      const record = mesh.userData.dagtex ?? (mesh.parent?.isGroup && mesh.parent.children.every((each) => each.isMesh) ? mesh.parent.userData.dagtex : undefined);
      mesh.material = this.patch(mesh.material.clone(), record);
    });
    return root;
  }

  /** Patch a standard material for a node's record, or without one for an object that was not baked. */
  patch(material, record) {
    const { specular = 0.04, transmission = 0 } = material.userData.dagtex ?? {};
    const toGrid = record ? matrix(record.to_grid) : new THREE.Matrix4();
    const own = {
      dt_object: record?.object ?? -1,
      dt_group: record?.group ?? -1,
      dt_both_sides: record?.double_sided ?? false,
      dt_to_object: record ? matrix(record.to_object) : new THREE.Matrix4(),
      dt_to_grid: toGrid,
      dt_normal_to_grid: new THREE.Matrix3().getNormalMatrix(toGrid),
      dt_gloss: new THREE.Vector2(specular, transmission),
    };
    const { lighting } = this.description;
    Object.assign(material.defines, {
      DT_MOVING: Number(lighting && !record),
      DT_CARRIED: Number(record?.carried ?? false),
      DT_HAS_BAKED_MATERIAL: Number(record?.baked_material ?? false),
      DT_BAKED_NORMAL: Number(record?.baked_material ?? false),
      DT_HAS_GLOSS: Number(specular + material.metalness > 0),
      DT_MAY_BE_SMOOTH: Number(material.roughness < this.description.roughest_reflection || Boolean(material.roughnessMap || record?.baked_material)),
    });
    if (record?.has_alpha || (lighting && transmission > 0)) material.transparent = true;
    material.forceSinglePass = true;
    this.litSides.set(material, record?.double_sided ? THREE.DoubleSide : material.side);
    this.#chooseView(material);
    material.customProgramCacheKey = () => this.#key;
    material.onBeforeCompile = (shader, renderer) => {
      this.requireRoom(renderer);
      Object.assign(shader.uniforms, this.uniforms);
      for (const [name, value] of Object.entries(own)) shader.uniforms[name] = { value };
      shader.vertexShader = shader.vertexShader
        .replace("void main() {", `${VERTEX_HEAD}\n${VARYINGS}\nvoid main() {`)
        .replace("#include <project_vertex>", `#include <project_vertex>\n${VERTEX}`);
      const lights = THREE.ShaderChunk.lights_fragment_begin.replace(
        /get(Point|Spot|Directional)LightInfo\([^;]*;/g, "$& directLight.color *= dt_shadow(directLight.direction, dt_px);");
      const uniforms = "uniform int dt_object, dt_group, dt_filter;\nuniform bool dt_both_sides;\nuniform vec2 dt_gloss;";
      shader.fragmentShader = shader.fragmentShader
        .replace("void main() {", () => `${uniforms}\n${VARYINGS}\n${this.reader}\n${SHADOW}\nvoid main() {`)
        .replace("#include <lights_fragment_begin>", () => lights)
        .replace(/#include <(\w+)>/g, (line, chunk) => line + (AFTER[chunk] ?? ""));
    };
    return material;
  }

  /** Throws if the bake is too large for this device. */
  requireRoom(renderer) {
    const most = renderer.capabilities.maxTextureSize;
    for (const { width, height } of [this.uniforms.dt_words.value.image, this.uniforms.dt_atlas.value.image]) {
      if (Math.max(width, height) > most) {
        throw new Error(`DagTex: the bake needs a texture of ${width} × ${height}, and this device allows ${most}. Export it with --layout compact, or bake fewer voxels.`);
      }
    }
  }

  /** A mesh that shows the baked world behind everything, or null. */
  sky() {
    if (this.description.starts.reflections < 0) return null;
    const corners = new THREE.Float32BufferAttribute([-1, -1, 0, 3, -1, 0, -1, 3, 0], 3);
    const mesh = new THREE.Mesh(new THREE.BufferGeometry().setAttribute("position", corners), new THREE.ShaderMaterial({
      uniforms: this.uniforms,
      depthWrite: false,
      vertexShader: `varying vec3 ahead;
        void main() {
            vec4 near = inverse(projectionMatrix) * vec4(position.xy, -1.0, 1.0);
            ahead = (isOrthographic ? vec3(0.0, 0.0, -1.0) : near.xyz) * mat3(viewMatrix);
            gl_Position = vec4(position.xy, 1.0, 1.0);
        }`,
      fragmentShader: `varying vec3 ahead;\n${TO_BLENDER}\n${this.reader}
        void main() {
            gl_FragColor = vec4(dt_scene_sky(dt_blender(ahead)), 1.0);
            #include <tonemapping_fragment>
            #include <colorspace_fragment>
        }`,
    }));
    return Object.assign(mesh, { frustumCulled: false, renderOrder: 1e6, raycast() {} });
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
