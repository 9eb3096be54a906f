// First-person controls, with no collisions. SPDX-License-Identifier: MIT
import * as THREE from "three";

const STEPS = {
  KeyW: [0, 0, -1], ArrowUp: [0, 0, -1], KeyS: [0, 0, 1], ArrowDown: [0, 0, 1],
  KeyA: [-1, 0, 0], ArrowLeft: [-1, 0, 0], KeyD: [1, 0, 0], ArrowRight: [1, 0, 0],
  KeyQ: [0, -1, 0], KeyE: [0, 1, 0],
};
const RADIANS_A_PIXEL = 0.004;

export class WalkControls extends THREE.EventDispatcher {
  enabled = true;
  #held = new Set();

  constructor(camera, element, speed) {
    super();
    Object.assign(this, { camera, speed });
    camera.rotation.reorder("YXZ");
    addEventListener("keydown", ({ code }) => code in STEPS && this.#held.add(code));
    addEventListener("keyup", ({ code }) => this.#held.delete(code));
    addEventListener("blur", () => this.#held.clear());
    element.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
      if (!this.enabled || !buttons) return;
      camera.rotation.y -= RADIANS_A_PIXEL * movementX;
      camera.rotation.x = THREE.MathUtils.clamp(camera.rotation.x - RADIANS_A_PIXEL * movementY, -1.5, 1.5);
      this.dispatchEvent({ type: "change" });
    });
  }

  update(seconds) {
    for (const code of this.enabled ? this.#held : []) {
      const step = new THREE.Vector3(...STEPS[code]).applyAxisAngle(this.camera.up, this.camera.rotation.y);
      this.camera.position.addScaledVector(step, this.speed * seconds);
      this.dispatchEvent({ type: "change" });
    }
  }
}
