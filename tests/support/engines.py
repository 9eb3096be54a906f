"""Pictures of an exported folder, from real engines."""

import functools
import http.server
import json
import os
import shutil
import subprocess
import sys
import threading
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
BROWSER_FLAGS = """--headless --no-sandbox --use-angle=gl-egl --ignore-gpu-blocklist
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
    wanted = linear_to_srgb(expected[inner, :3] / expected[inner, 3:])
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


def add_three(folder):
    """DAGTEX_THREE names a folder with three.module.js and its add-ons in `modules`."""
    source = Path(os.environ.get("DAGTEX_THREE") or pytest.skip("DAGTEX_THREE is not set"))
    for name, place in (
        ("three.module.js", "build"),
        ("modules/GLTFLoader.js", "examples/jsm/loaders"),
        ("modules/OrbitControls.js", "examples/jsm/controls"),
        ("modules/BufferGeometryUtils.js", "examples/jsm/utils"),
    ):
        target = folder / "node_modules/three" / place / Path(name).name
        target.parent.mkdir(parents=True, exist_ok=True)
        text = (
            (source / name)
            .read_text()
            .replace("'BufferGeometryUtils'", "'../utils/BufferGeometryUtils.js'")
        )
        target.write_text(text)


def browse(folder, page):
    """Serve a folder on loopback, open a page in Chromium, and return what the page posts."""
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
            f"--user-data-dir={folder / 'profile'}",
            address,
        ]
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, start_new_session=True
        ) as browser:
            done.wait(120)
            os.killpg(browser.pid, 9)
        server.shutdown()
    assert posted, "the page gave no answer"
    assert not posted[0].startswith(b"error"), posted[0].decode()
    return posted[0]


def three_picture(folder, size, view):
    add_three(folder)
    shutil.copy(HERE / "three_view.html", folder)
    (folder / "view.json").write_text(_view(size, view))
    pixels = np.frombuffer(browse(folder, "three_view.html"), np.uint8)
    return pixels.reshape(size[1], size[0], 4) / 255
