"""The exported web page, with its own copy of three.js, in Chromium."""

import json
import subprocess
import sys
import urllib.request

import numpy as np
import pytest

import dagtex
from support import arrays, engines, scenes, swiftshader

pytestmark = pytest.mark.slow

# It waits for the loading bar to go, acts as a user would, and posts what it saw.
VISIT = """<script type="module">
  const pause = (ms) => new Promise((done) => setTimeout(done, ms));
  while (!document.getElementById("progress").hidden) await pause(50);
  const seen = { status: document.getElementById("status").textContent };
  if (!seen.status.includes("cannot")) {
    const { renderer, scene, camera } = await import("./viewer.js");
    const look = () => {
      const gl = renderer.getContext(), pixels = new Uint8Array(4 * 32 * 32);
      renderer.setSize(32, 32);
      renderer.render(scene, camera);
      gl.readPixels(0, 0, 32, 32, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
      return [...pixels];
    };
    seen.first = look();
    const slider = [...document.querySelectorAll("input")].pop();
    if (slider) Object.assign(slider, { value: 0 }).dispatchEvent(new Event("input"));
    seen.switched = look();
    const start = camera.position.clone();
    dispatchEvent(new KeyboardEvent("keydown", { code: "KeyW" }));
    for (let frame = 0; frame < 5; frame++) await new Promise(requestAnimationFrame);
    seen.walked = camera.position.distanceTo(start);
  }
  fetch("/", { method: "POST", body: JSON.stringify(seen) });
</script>"""


def visit(folder, first=""):
    page = (folder / "index.html").read_text().replace("<form>", f"<script>{first}</script><form>")
    (folder / "page.html").write_text(page.replace("</html>", VISIT))
    return json.loads(engines.browse(folder, "page.html"))


@pytest.fixture
def volume_export(scene, tmp_path):
    engines.export(dagtex.compress_volume(arrays.cloud(), error=0.01), "three", tmp_path)
    return tmp_path


def test_one_can_walk_and_switch_a_light(scene, tmp_path):
    scenes.showroom()
    textures = scenes.bake_lighting(voxels=1500, samples=8, probes=True, light_groups=True)
    engines.export(textures, "three", tmp_path)
    seen = visit(tmp_path)
    dimming = np.subtract(seen["first"], seen["switched"])
    assert dimming.min() >= 0 and dimming.max() > 30
    assert seen["walked"] > 0


@pytest.mark.parametrize("kind", ["fast", "compact", "textures"])
def test_chromiums_own_gpu_draws_what_mesa_does(scene, tmp_path, kind):
    """Two lamps or groups make a loop, in which SwiftShader's compiler multiplies branches."""
    scenes.showroom()
    if kind == "textures":
        files = [dagtex.bake(maps="base_color,orm", voxels=999), dagtex.bake_shadows(resolution=64)]
    else:
        files = scenes.bake_lighting(voxels=1500, samples=4, probes=True, light_groups=True)
        assert sum(len(each.lamps.records) for each in files.by_group if each.lamps) > 1
    engines.export(files, "three", tmp_path, layout="fast" if kind == "textures" else kind)
    own, mesa = (swiftshader.first_frame(tmp_path, gpu, 32)[0] for gpu in ("swiftshader", "gl-egl"))
    assert mesa[..., :3].std() > 10
    assert np.median(np.abs(own - mesa).max(axis=2)) <= 2


def test_it_draws_a_volume(volume_export):
    alpha = np.reshape(visit(volume_export)["first"], (32, 32, 4))[..., 3]
    # The volume's corner is at the origin, so this also shows that the camera kept its heading.
    assert (alpha[16, 16], alpha[0, 0]) == (pytest.approx(253, abs=5), 0)


def test_it_says_what_failed(volume_export):
    small_device = """const gl = WebGL2RenderingContext.prototype, ask = gl.getParameter;
        gl.getParameter = function (name) {
            return name == gl.MAX_TEXTURE_SIZE ? 8 : ask.call(this, name); };"""
    assert "this device allows 8" in visit(volume_export, small_device)["status"]
    (volume_export / "dagtex.bin").unlink()
    assert "dagtex.bin is missing" in visit(volume_export)["status"]


def test_its_one_command_serves_the_page(volume_export):
    command, environment = [sys.executable, volume_export / "serve.py"], {"BROWSER": "true"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as server:
        try:
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            page = direct.open(server.stdout.readline().strip(), timeout=30).read()
        finally:
            server.kill()
    assert page == (volume_export / "index.html").read_bytes()
