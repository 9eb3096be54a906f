// An ordinary lightmap on three.js's own materials, for WebGL or WebGPU. SPDX-License-Identifier: MIT
import * as THREE from "three";
import { EXRLoader } from "three/addons/loaders/EXRLoader.js";

@PLACEMENT@
// The lightmap has the light of the probes and of the sky already.
function withOwnLight(shader) {
  const { lights_fragment_begin: lights, lights_fragment_maps: maps } = THREE.ShaderChunk;
  shader.fragmentShader = shader.fragmentShader
    .replace("#include <lights_fragment_begin>", () => withoutProbeGrids(lights))
    .replace("#include <lights_fragment_maps>", () => maps.replace(/\w+ \+= getIBLIrradiance[^;]*;/, ""));
}

export class DagTex {
  /** Load the exported folder at `url`, which ends in a slash. */
  static async load(url = "./", onProgress = undefined) {
    const description = await fetched(`${url}dagtex.json`, "json");
    return new DagTex(description, await new EXRLoader().loadAsync(url + description.lightmap, onProgress), await probesAt(url, description));
  }

  constructor(description, lightMap, probes = undefined) {
    // The loader puts the bottom row first, and glTF's UVs start at the top.
    lightMap.repeat.y = -1;
    lightMap.offset.y = lightMap.channel = 1;
    Object.assign(this, { description, lightMap, probes, tints: Array(16).fill(new THREE.Color(1, 1, 1)) });
  }

  /** Give the lightmap to every baked mesh of the loaded scene.glb. With WebGL, probes light all else. */
  apply(root) {
    let placement;
    root.traverse((mesh) => {
      if (!mesh.isMesh || !extrasOf(mesh).dagtex) return;
      placement ??= new Placement(root, this);
      mesh.material = Object.assign(mesh.material.clone(), { lightMap: this.lightMap, lightMapIntensity: Math.PI, onBeforeCompile: withOwnLight });
      mesh.onBeforeRender = (renderer) => renderer.isWebGPURenderer && placement.remove(...placement.grids);
    });
    return root;
  }
}
