"""Pictures of an exported folder, from real engines."""

import functools
import http.server
import json
import os
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import bpy
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import dagtex
from dagtex.addon.api import current_scene
from dagtex.addon.scene.reader import read_camera
from dagtex.core.model.srgb import linear_to_srgb
from dagtex.core.render.gbuffer import View
from support.readers import tool

HERE = Path(__file__).parent
BROWSER_FLAGS = """--headless --no-sandbox --ignore-gpu-blocklist
    --enable-unsafe-swiftshader --disable-gpu-watchdog --disable-background-networking
    --disable-component-update --no-proxy-server --no-first-run"""


def camera_for(size):
    return read_camera(bpy.context.scene, bpy.context.evaluated_depsgraph_get(), size)


def psnr_against_preview(picture, files, **options):
    """Of an sRGB picture (bottom row first), away from silhouettes."""
    size = picture.shape[1::-1]
    expected = dagtex.preview(files, size=size, **options).pixels
    with current_scene() as (scene, _):
        view = View(scene.instances, camera_for(size), size)
        layer = view.next_peel()
        away = np.full(size[0] * size[1], 1e9)
        away[layer.pixels] = np.linalg.norm(
            view.in_world(layer).positions - camera_for(size).to_world[:3, 3], axis=1
        )
    away, alpha = (
        sliding_window_view(np.pad(each.reshape(size[::-1]), 1), (3, 3))
        for each in (away, expected[..., 3])
    )
    inner = (alpha.min(axis=(2, 3)) > 0.98) & (away.max(axis=(2, 3)) < 1.05 * away.min(axis=(2, 3)))
    assert inner.mean() > 0.02
    wanted = linear_to_srgb(expected[inner, :3] / expected[inner, 3:]).clip(0, 1)
    return -10 * np.log10(np.square(picture[inner, :3] - wanted).mean())


def _view(size, view):
    camera = camera_for(size)
    matrices = {"to_world": camera.to_world.tolist(), "projection": camera.projection.tolist()}
    return json.dumps({"size": size, "view": view, **matrices})


def panda3d_picture(folder, size, view):
    pytest.importorskip("gltf")
    command = [sys.executable, HERE / "panda_view.py", folder, _view(size, view)]
    subprocess.run(command, check=True, timeout=200)
    return np.load(folder / "panda.npy") / 255


def node_modules():
    """DAGTEX_NODE_MODULES is a folder in which npm has put three and gltf-validator."""
    return Path(os.environ.get("DAGTEX_NODE_MODULES") or pytest.skip("no DAGTEX_NODE_MODULES"))


def require_valid_glb(path):
    """By Khronos's validator, where that is installed."""
    if modules := os.environ.get("DAGTEX_NODE_MODULES"):
        script = """require("gltf-validator").validateBytes(fs.readFileSync(process.argv[1]))
            .then((report) => console.log(JSON.stringify(report.issues.messages)))"""
        text = subprocess.check_output([tool("node"), "-e", script, path], cwd=Path(modules).parent)
        assert not [each for each in json.loads(text) if each["severity"] == 0]
    else:
        warnings.warn("glTF files go unvalidated; set DAGTEX_NODE_MODULES", stacklevel=1)


def export(files, engine, folder, **options):
    written = dagtex.export(files, engine, folder, **options)
    require_valid_glb(Path(folder, "scene.glb"))
    return written


def browse(folder, page, gpu="gl-egl", while_open=None):
    """Serve a folder on loopback, open a page in Chromium, and return what the page posts.

    `while_open` is called with the browser's process now and then.
    """
    posted, done = [], threading.Event()

    class Handler(http.server.SimpleHTTPRequestHandler):
        def do_POST(self):
            posted.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.send_error(204)
            done.set()

        def log_message(self, *_):
            pass

    handler = functools.partial(Handler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/{page}"
        command = [
            tool("chromium"),
            *BROWSER_FLAGS.split(),
            f"--use-angle={gpu}",
            f"--user-data-dir={folder / 'profile'}",
            address,
        ]
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, start_new_session=True
        ) as browser:
            try:
                for _ in range(2000):
                    if done.wait(0.25):
                        break
                    if while_open:
                        while_open(browser)
            finally:
                os.killpg(browser.pid, 9)
        server.shutdown()
    assert posted, "the page gave no answer"
    assert not posted[0].startswith(b"error"), posted[0].decode()
    return posted[0]


def three_picture(folder, size, view, prepare="", frames=0):
    """By the three.js from npm. `prepare` is JavaScript that may change the `scene`.

    With `frames`, it also returns the median seconds of so many.
    """
    if not (folder / "node_modules").exists():
        (folder / "node_modules").symlink_to(node_modules())
    page = (HERE / "three_view.html").read_text().replace("// PREPARE", prepare)
    (folder / "three_view.html").write_text(page.replace("FRAMES", str(frames)))
    (folder / "view.json").write_text(_view(size, view))
    answer = browse(folder, "three_view.html")
    pixels = np.frombuffer(answer[4:], np.uint8).reshape(size[1], size[0], 4) / 255
    return (pixels, np.frombuffer(answer[:4], "f4")[0]) if frames else pixels
