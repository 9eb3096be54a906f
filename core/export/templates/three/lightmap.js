// An ordinary lightmap on three.js's own materials, for WebGL or WebGPU. SPDX-License-Identifier: MIT
import * as THREE from "three";
import { EXRLoader } from "three/addons/loaders/EXRLoader.js";

export class DagTex {
  /** Load the exported folder at `url`, which ends in a slash. */
  static async load(url = "./", onProgress = undefined) {
    const description = await new THREE.FileLoader().setResponseType("json").loadAsync(`${url}dagtex.json`);
    return new DagTex(description, await new EXRLoader().loadAsync(url + description.lightmap, onProgress));
  }

  constructor(description, lightMap) {
    // The loader puts the bottom row first, and glTF's UVs start at the top.
    lightMap.repeat.y = -1;
    lightMap.offset.y = lightMap.channel = 1;
    Object.assign(this, { description, lightMap });
  }

  /** Give the lightmap to every baked mesh of the loaded scene.glb. */
  apply(root) {
    root.traverse((mesh) => {
      if (!mesh.isMesh || !(mesh.userData.dagtex ?? mesh.parent?.userData.dagtex)) return;
      mesh.material = Object.assign(mesh.material.clone(), { lightMap: this.lightMap, lightMapIntensity: Math.PI });
    });
    return root;
  }
}
