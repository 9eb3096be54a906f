"""An exported page on Chromium's own software GPU, which it falls back to on any machine."""

import json
import time
from contextlib import suppress

import numpy as np
import pytest

from support import engines

_FIRST_FRAME = """<script type="module">
  const bar = document.getElementById("progress");
  if (!bar.hidden) await new Promise((go) =>
    new MutationObserver(() => bar.hidden && go()).observe(bar, { attributes: true }));
  const { renderer, scene, camera } = await import("./viewer.js");
  const gl = renderer.getContext(), pixels = new Uint8Array(4 * 32 * 32);
  renderer.setAnimationLoop(null);
  gl.readPixels(0, 0, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixels);  // waits for that frame
  renderer.setSize(32, 32);
  renderer.render(scene, camera);
  gl.readPixels(0, 0, 32, 32, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
  fetch("/", { method: "POST", body: JSON.stringify([...pixels]) });
</script>"""


def first_frame(folder, gpu="swiftshader", side=None):
    """Its pixels, the seconds until them and the browser's peak bytes. `side` shrinks the page."""
    psutil, peak = pytest.importorskip("psutil"), [0]

    def watch(browser):
        with suppress(psutil.Error):
            family = psutil.Process(browser.pid).children(recursive=True)
            peak[0] = max(peak[0], sum(each.memory_full_info().pss for each in family))
        assert peak[0] < 4e9, "the shader compiler is eating the machine's memory"

    small = f"<script>innerWidth = innerHeight = {side};</script>" * bool(side)
    page = (folder / "index.html").read_text().replace("<form>", f"{small}<form>")
    (folder / "page.html").write_text(page.replace("</html>", _FIRST_FRAME))
    start = time.perf_counter()
    pixels = json.loads(engines.browse(folder, "page.html", gpu, watch))
    return np.reshape(pixels, (32, 32, 4)), time.perf_counter() - start, peak[0]
