// DagTex for three.js, on WebGL 2. SPDX-License-Identifier: MIT
import * as THREE from "three";

// Shown with the engine's own lights, in place of one of `description.views`.
export const LIT = -100;
const FILTER = "DagTex filter";

@PLACEMENT@
@DECODER@
const VARYINGS = `
varying vec3 dt_grid_position, dt_grid_normal, dt_world_position;
#if DT_CARRIED
varying float dt_part;
#endif
#if DT_BAKED_NORMAL
varying mat3 dt_normal_to_view;
#endif`;

const VERTEX_HEAD = `
uniform mat4 dt_to_object, dt_to_grid, dt_to_bake;
uniform mat3 dt_normal_to_grid;
#if DT_CARRIED && !defined(USE_UV3)
attribute vec2 uv3;
#endif`;

const VERTEX = `
dt_grid_position = (dt_to_grid * vec4(position, 1.0)).xyz;
dt_grid_normal = dt_normal_to_grid * normal;
dt_world_position = (dt_to_bake * vec4((mvPosition.xyz - viewMatrix[3].xyz) * mat3(viewMatrix), 1.0)).xyz;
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

const LIGHTS = `
uniform vec3 dt_real_colors[3];  // of the mixed lamps' real lights, which baked surfaces leave alone
vec4 dt_seen = vec4(1.0);  // for each slot, how much of its lamp no moving thing hides
float dt_slot;

vec3 dt_from_view(vec3 direction) { return normalize(mat3(dt_to_bake) * (direction * mat3(viewMatrix))); }

// A light of the engine takes the shadow of the baked light that shines from the same direction.
float dt_shadow(vec3 view_direction, dt_pixel px) {
    if (DT_SHADOWS < 0) return 1.0;
    uint b = dt_start(DT_SHADOWS);
    for (uint n = 0u; n < dt_word(b, 0u); n++) {
        vec3 toward = dt_toward_eye(b, dt_word(b, 1u + n) + DT_LIGHT_VIEWS, dt_world_position);
        if (dot(normalize(toward), dt_from_view(view_direction)) > 0.99) {
            float lod = dt_shadow_lod(b, n, dt_world_position, px.p.footprint);
            return dt_jittered_visibility(b, n, 0u, dt_world_position, px.p.normal, DT_PREVIEW_PCF, lod, 4u, px.jitter);
        }
    }
    return 1.0;
}

// Before three.js applies a light's own shadow. A twin becomes white, so that its shadow is what remains.
void dt_sort_light(vec3 color, inout IncidentLight light, dt_pixel px) {
    dt_slot = color.r > 0.0 && color.r < ${5 * TWIN_RED} && color.g + color.b == 0.0 ? floor(color.r / ${TWIN_RED} - 0.5) : -1.0;
    bool is_real = color == dt_real_colors[0] || color == dt_real_colors[1] || color == dt_real_colors[2];
    light.visible = dt_slot >= 0.0 || (light.visible && !is_real);
    light.color = dt_slot >= 0.0 ? vec3(1.0) : float(!is_real) * light.color * dt_shadow(light.direction, px);
}

void dt_note_twin(inout IncidentLight light) {
    dt_seen = mix(dt_seen, vec4(light.color.r), equal(vec4(dt_slot), vec4(0.0, 1.0, 2.0, 3.0)));
    light.visible = light.visible && dt_slot < 0.0;
}`;

const sortedLights = (chunk) => chunk
  .replace(/get(?:Point|Spot|Sun|Directional)LightInfo\( (\w+)[^;]*;/g, "$& dt_sort_light($1.color, directLight, dt_px);")
  .replace(/RE_Direct\( directLight/g, "dt_note_twin(directLight); if (directLight.visible) $&");

// What follows each of three.js's own fragment chunks. The bake gives the material its inputs, and its light.
const AFTER = {
  color_fragment: `
    vec3 dt_eye = isOrthographic ? dt_from_view(vec3(0.0, 0.0, 1.0)) : (dt_to_bake * vec4(cameraPosition, 1.0)).xyz;
    #ifdef FLAT_SHADED
    vec3 dt_facing = cross(dFdx(dt_world_position), dFdy(dt_world_position));
    #else
    vec3 dt_facing = dt_from_view(vNormal) * (gl_FrontFacing ? 1.0 : -1.0);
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
    dt_px.p.shading_normal = dt_from_view(normal);
    #if DT_BAKED_NORMAL
    if (dt_has(dt, DT_SHOW_NORMAL)) {
        normal = normalize(dt_normal_to_view * dt.normal) * (gl_FrontFacing || (DT_READS_ADAPTIVE == 0 && dt_both_sides) ? 1.0 : -1.0);
    }
    #endif
    totalEmissiveRadiance += dt.emission;
    #if DT_HAS_SHEEN
    vec4 dt_along = clamp((dot(normal, normalize(vViewPosition)) - vec4(0.0, 0.15, 0.4, 0.7)) / vec4(0.15, 0.25, 0.3, 0.3), 0.0, 1.0);
    vec3 dt_fuzz = dt_sheen[0].rgb * (dt_sheen[0].a + dot(dt_along, dt_sheen[1] - vec4(dt_sheen[0].a, dt_sheen[1].xyz)));
    diffuseColor.rgb = diffuseColor.rgb * max(1.0 - max3(dt_fuzz), 0.0) + dt_fuzz;
    #endif
    dt_finish dt_own = dt_finish(diffuseColor.rgb, diffuseColor.a, totalEmissiveRadiance, roughnessFactor, metalnessFactor, dt_gloss.x, dt_gloss.y);`,
  lights_physical_fragment: `
    #if DT_READS_ADAPTIVE
    dt_feed dt_fed = dt_feed_at(dt_px, dt, dt_own);
    totalEmissiveRadiance = dt_fed.finish.emission;
    material.specularColor = vec3(dt_gloss.x);
    material.specularColorBlended = mix(material.specularColor, diffuseColor.rgb, metalnessFactor);
    material.specularF90 = mix(min(50.0 * dt_gloss.x, 1.0), 1.0, metalnessFactor);
    #endif`,
  // The bake has the sky's light already, so the scene's environment is taken back.
  lights_fragment_begin: `
    vec3 dt_ambient = irradiance, dt_ambient_radiance = radiance;`,
  lights_fragment_maps: `
    #if DT_READS_ADAPTIVE
    irradiance = dt_ambient + PI * (dt_fed.diffuse + (dt_fed.slot_diffuse * dt_seen).rgb);
    radiance = dt_ambient_radiance + dt_fed.reflected;
    reflectedLight.directSpecular += dt_fed.highlights + (dt_fed.slot_highlights * dt_seen).rgb;
    #ifdef USE_CLEARCOAT
    clearcoatRadiance = vec3(0.0);
    clearcoatSpecularIndirect += dt_coat_light(dt_px, material.clearcoatRoughness);
    #endif
    #else
    if (dt_has(dt, DT_SHOW_LIGHT)) irradiance = dt_ambient + PI * dt_diffuse_light(dt);
    #endif`,
  aomap_fragment: `
    if (DT_READS_ADAPTIVE == 0 && !dt_has(dt, DT_SHOW_LIGHT)) reflectedLight.indirectDiffuse *= dt_inputs.occlusion;
    #if defined(USE_TRANSMISSION) && defined(FLIP_SIDED)
    // three.js draws the back of a pane and then its front, and only one of them must tint.
    material.diffuseContribution = vec3(1.0 - metalnessFactor);
    #endif`,
  opaque_fragment: `
    #if DT_SHOWN != ${LIT}
    dt_shaded dt_result = dt_shade_pixel(dt_px, dt, dt_own, DT_SHOWN);
    gl_FragColor = vec4(dt_result.color, dt_result.alpha);
    #elif DT_READS_ADAPTIVE && !defined(USE_TRANSMISSION)
    gl_FragColor = vec4((outgoingLight - dt_gloss.y * totalDiffuse) / dt_fed.opacity, dt_fed.finish.alpha * dt_fed.opacity);
    #endif
    #ifdef OPAQUE
    gl_FragColor.a = 1.0;
    #else
    if (gl_FragColor.a < 0.02) discard;
    #endif`,
};

const matrix = (rows) => new THREE.Matrix4().set(...rows, ...(rows.length === 12 ? [0, 0, 0, 1] : []));
const isLit = (material) => material.isMeshStandardMaterial || material.isMeshLambertMaterial || material.isMeshPhongMaterial || material.isMeshToonMaterial;

// A twin's shadow map is for moving things, so there a baked mesh draws nothing.
function beforeShadow(renderer, mesh, camera, shadowCamera, { drawRange }) {
  if (shadowCamera.userData.skipsBaked) Object.assign(drawRange, { whole: drawRange.count, count: 0 });
}

function afterShadow(renderer, mesh, camera, shadowCamera, { drawRange }) {
  if (shadowCamera.userData.skipsBaked) drawRange.count = drawRange.whole;
}

// Blending cannot tint, so a second mesh multiplies all that is behind.
const filterOf = (mesh, tint) => Object.assign(new THREE.Mesh(mesh.geometry, new THREE.MeshBasicMaterial({
  color: new THREE.Color(...tint), blending: THREE.MultiplyBlending, premultipliedAlpha: true, side: THREE.DoubleSide,
  transparent: true, depthWrite: false, toneMapped: false, fog: false, forceSinglePass: true,
})), { name: FILTER });

export class DagTex {
  /** Load the exported folder at `url`, which ends in a slash. `onProgress` gets the bake's ProgressEvents. */
  static async load(url = "./", onProgress = undefined) {
    const [description, reader, bytes] = await Promise.all(
      [fetched(`${url}dagtex.json`, "json"), fetched(`${url}dagtex.glsl`, "text"), fetched(`${url}dagtex.bin`, "arraybuffer", onProgress)]);
    return new DagTex(description, reader, bytes, await probesAt(url, description));
  }

  #skies = [];
  #met = new WeakSet();
  #glass = new WeakMap();  // the transmission of materials, which only the lit view has
  #renderer;

  constructor(description, reader, bytes, probes = undefined) {
    const { width, height, atlas_width: atlasWidth = 0, atlas_height: atlasHeight = 0 } = description;
    const { map_atlas_width: mapsWidth = 0, map_atlas_height: mapsHeight = 0 } = description;
    const firstBlock = 4 * (width * height + atlasWidth * atlasHeight);
    if (bytes.byteLength !== firstBlock + mapsWidth * mapsHeight) {
      throw new Error("DagTex: dagtex.bin is cut short, or of another export");
    }
    const words = new THREE.DataTexture(
      new Uint32Array(bytes, 0, width * height), width / 4, height, THREE.RGBAIntegerFormat, THREE.UnsignedIntType);
    const atlas = new THREE.DataTexture(
      new Uint32Array(bytes, 4 * width * height, atlasWidth * atlasHeight), atlasWidth, atlasHeight, THREE.RGBFormat, THREE.UnsignedInt5999Type);
    const blocks = { data: new Uint8Array(bytes, firstBlock), width: mapsWidth, height: mapsHeight };
    const maps = new THREE.CompressedTexture([blocks], mapsWidth, mapsHeight, THREE.RGBA_BPTC_Format);
    atlas.minFilter = atlas.magFilter = maps.minFilter = maps.magFilter = THREE.LinearFilter;
    maps.needsUpdate = mapsHeight > 0;
    atlas.needsUpdate = atlasHeight > 0;
    words.needsUpdate = true;
    this.description = description;
    this.reader = reader;
    this.litSides = new Map();
    this.probes = probes;
    this.tints = Array.from({ length: 16 }, () => new THREE.Color(1, 1, 1));
    this.uniforms = {
      dt_words: { value: words }, dt_atlas: { value: atlas }, dt_map_atlas: { value: maps },
      dt_shown: { value: LIT }, dt_filter: { value: 2 }, dt_tints: { value: this.tints },
      dt_places: { value: description.places }, dt_real_colors: { value: [0, 1, 2].map(() => new THREE.Vector3(-1)) },
      ...this.#placeUniforms(),
    };
  }

  // Those that each copy of the level has for itself. What was not baked goes by the copy nearest to the camera.
  #placeUniforms() {
    const rows = Math.floor(this.description.sharp_lamps / 256) + 1;
    const states = new Float32Array(4 * 256 * rows).map((_, at) => (at % 4 === 3 ? -2 : 1));
    const texture = Object.assign(new THREE.DataTexture(states, 256, rows, THREE.RGBAFormat, THREE.FloatType), { needsUpdate: true });
    return { dt_to_bake: { value: FROM_BLENDER.clone().invert() }, dt_lamp_states: { value: texture } };
  }

  onFrame(placement, scene) {
    const { uniforms, current } = placement, states = uniforms.dt_lamp_states.value;
    uniforms.dt_to_bake.value.multiplyMatrices(placement.matrixWorld, FROM_BLENDER).invert();
    placement.lamps.forEach(({ record, tint }, slot) => {
      const state = Float32Array.of(...tint, current === placement ? slot : -1), first = 4 * record.sharp_lamp;
      states.needsUpdate = state.some((value, at) => value !== states.image.data[first + at]);
      states.image.data.set(state, first);
    });
    this.uniforms.dt_real_colors.value.forEach((color, slot) => {
      const lamp = current?.lamps[slot];
      color.fromArray(lamp?.tint.some(Boolean) ? [...lamp.light.color.clone().multiplyScalar(lamp.light.intensity)] : [-1, 0, 0]);
    });
    for (const sky of this.#skies) sky.material.visible = current?.level === this;
    if (current === placement || current?.level !== this) for (const name in uniforms) this.uniforms[name].value = uniforms[name].value;
    if (current === placement) this.#welcome(scene, placement.lamps.length > 0);
  }

  // Without shadows the sun would reach indoors, and without reflections a metal is black.
  #welcome(scene, needsShadows) {
    const enables = needsShadows && this.#renderer && !this.#renderer.shadowMap.enabled && !this.#met.has(this.#renderer);
    if (enables) this.#met.add(this.#renderer), this.#renderer.shadowMap.enabled = true;
    scene.traverse((mesh) => {
      const materials = mesh.isMesh ? [mesh.material].flat().filter(isLit) : [];
      for (const material of enables ? materials : []) material.needsUpdate = true;
      if (!materials.length || this.#met.has(mesh) || materials[0].defines?.DT_SHOWN !== undefined) return;
      this.#met.add(mesh);
      if (needsShadows) Object.assign(mesh, { receiveShadow: true, castShadow: mesh.castShadow || !materials[0].transparent });
      const isBare = (material) => material.metalness > 0.5 && !material.envMap && !scene.environment && !Object.hasOwn(material, "onBeforeCompile");
      if (this.description.lighting) for (const material of materials.filter(isBare)) this.patch(material);
    });
  }

  /** One of `description.views`, or "lit". The former show back faces, as Cycles does. */
  set view(name) {
    this.uniforms.dt_shown.value = this.description.views[name] ?? LIT;
    for (const material of this.litSides.keys()) this.#chooseView(material);
  }

  #chooseView(material) {
    material.defines.DT_SHOWN = this.uniforms.dt_shown.value;
    material.side = this.uniforms.dt_shown.value === LIT ? this.litSides.get(material) : THREE.DoubleSide;
    if (this.#glass.has(material)) {
      const { transmission, transparent } = this.#glass.get(material), isLitView = this.uniforms.dt_shown.value === LIT;
      Object.assign(material, isLitView ? { transmission, transparent } : { transmission: 0, transparent: true });
    }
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

  /** Patch every mesh of a loaded scene.glb. Any other object then takes the bake's own light in the air, shadows and reflections. */
  apply(root) {
    let isLevel = false;
    root.traverse((each) => { isLevel ||= each.userData.dagtex?.object !== undefined; });
    const uniforms = isLevel ? Object.assign(new Placement(root, this), { uniforms: this.#placeUniforms() }).uniforms : {};
    root.traverse((mesh) => {
      if (!mesh.isMesh || !mesh.material.isMeshStandardMaterial) return;
      const { dagtex: record, dagtex_flags: flags = [] } = extrasOf(mesh);
      mesh.material = this.patch(mesh.material.clone(), record && { ...record, uniforms });
      Object.assign(mesh, { castShadow: !flags.includes("no_shadow"), receiveShadow: true });
      const tint = this.description.lighting && mesh.material.userData.dagtex?.tint;
      if (tint && !mesh.getObjectByName(FILTER)) mesh.add(filterOf(mesh, tint));
      if (record) Object.assign(mesh, { onBeforeShadow: beforeShadow, onAfterShadow: afterShadow }).material.shadowSide = THREE.DoubleSide;
    });
    return root;
  }

  /** Patch a standard material for a node's record, or without one for an object that was not baked. */
  patch(material, record) {
    const { specular: withCoat = 0.04, transmission = 0, sheen } = material.userData.dagtex ?? {};
    const specular = Math.max(withCoat - 0.04 * (material.userData.dagtex ? material.clearcoat ?? 0 : 0), 0);
    const toGrid = record ? matrix(record.to_grid) : new THREE.Matrix4();
    const own = {
      dt_object: record?.object ?? -1,
      dt_group: record?.group ?? -1,
      dt_both_sides: record?.double_sided ?? false,
      dt_to_object: record ? matrix(record.to_object) : new THREE.Matrix4(),
      dt_to_grid: toGrid,
      dt_normal_to_grid: new THREE.Matrix3().getNormalMatrix(toGrid),
      dt_gloss: new THREE.Vector2(specular, transmission),
      dt_sheen: sheen ?? Array(8).fill(0),  // its colour, and its albedo at five cosines from 0 to 1
    };
    const { lighting } = this.description;
    Object.assign(material.defines, {
      DT_MOVING: Number(lighting && !record),
      DT_HAS_MIXED_LAMPS: Number(this.description.mixed_lamps.length > 0),
      DT_CARRIED: Number(record?.carried ?? false),
      DT_HAS_BAKED_MATERIAL: Number(record?.baked_material ?? false),
      DT_BAKED_NORMAL: Number(record?.baked_material ?? false),
      DT_HAS_SHEEN: Number(lighting && Boolean(sheen)),
      DT_HAS_GLOSS: Number(specular + material.metalness > 0),
      DT_MAY_BE_SMOOTH: Number(material.roughness < this.description.roughest_reflection || Boolean(material.roughnessMap || record?.baked_material)),
    });
    if (record?.has_alpha || (lighting && transmission > 0 && !material.transmission)) material.transparent = true;
    if (lighting && material.transmission) this.#glass.set(material, { transmission: material.transmission, transparent: material.transparent });
    if (lighting && sheen) material.sheen = 0;  // three.js's own is darker than Cycles'
    material.forceSinglePass = true;
    this.litSides.set(material, record?.double_sided ? THREE.DoubleSide : material.side);
    this.#chooseView(material);
    // Levels that have the same features share their programs.
    material.customProgramCacheKey = () => this.description.reader;
    material.onBeforeCompile = (shader, renderer) => {
      this.requireRoom(renderer);
      this.#renderer = renderer;
      if (!renderer.extensions.has("EXT_texture_compression_bptc")) this.#decodeMaps();
      Object.assign(shader.uniforms, this.uniforms, record?.uniforms);
      for (const [name, value] of Object.entries(own)) shader.uniforms[name] = { value };
      shader.vertexShader = shader.vertexShader
        .replace("void main() {", `${VERTEX_HEAD}\n${VARYINGS}\nvoid main() {`)
        .replace("#include <project_vertex>", `#include <project_vertex>\n${VERTEX}`);
      const { lights_fragment_begin: chunk } = THREE.ShaderChunk, lights = sortedLights(lighting ? withoutProbeGrids(chunk) : chunk);
      const uniforms = "uniform int dt_object, dt_group, dt_filter;\nuniform bool dt_both_sides;\nuniform vec2 dt_gloss;\nuniform vec4 dt_sheen[2];";
      shader.fragmentShader = shader.fragmentShader
        .replace("void main() {", () => `${uniforms}\n${VARYINGS}\n#define DT_SHARED\n${this.reader}\n${LIGHTS}\nvoid main() {`)
        .replace(/#include <(\w+)>/g, (line, name) => (name === "lights_fragment_begin" ? lights : line) + (AFTER[name] ?? ""));
    };
    return material;
  }

  #decodeMaps() {
    const uniform = this.uniforms.dt_map_atlas, { width, height } = uniform.value.image;
    if (!uniform.value.isCompressedTexture || !height) return;
    uniform.value = new THREE.DataTexture(decodedBc7(uniform.value.mipmaps[0].data, width, height), width, height);
    Object.assign(uniform.value, { minFilter: THREE.LinearFilter, magFilter: THREE.LinearFilter, needsUpdate: true });
  }

  /** Throws if the bake is too large for this device. */
  requireRoom(renderer) {
    const most = renderer.capabilities.maxTextureSize;
    for (const { width, height } of ["dt_words", "dt_atlas", "dt_map_atlas"].map((name) => this.uniforms[name].value.image)) {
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
      fragmentShader: `varying vec3 ahead;\n#define DT_SHARED\n${this.reader}
        void main() {
            gl_FragColor = vec4(dt_scene_sky(mat3(dt_to_bake) * ahead), 1.0);
            #include <tonemapping_fragment>
            #include <colorspace_fragment>
        }`,
    }));
    this.#skies.push(mesh);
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
