"""Render an exported folder offscreen: `python panda_view.py FOLDER VIEW_JSON`."""

import json
import runpy
import sys
from pathlib import Path

import numpy as np
from direct.showbase.ShowBase import ShowBase
from panda3d.core import LMatrix4, MatrixLens, load_prc_file_data

folder, view = Path(sys.argv[1]), json.loads(sys.argv[2])
width, height = view["size"]
settings = f"load-display p3headlessgl\nwin-size {width} {height}\naudio-library-name null"
load_prc_file_data("", f"{settings}\ntextures-power-2 none\ndepth-bits 24\ncolor-bits 8 8 8")
base = ShowBase(windowType="offscreen")
glue = runpy.run_path(str(folder / "dagtex_panda.py"))
model = glue["load"](folder, view["view"])
model.reparent_to(base.render)
glue["add_sky"](model, base.cam, folder)

# Panda's cameras look along Y, and Blender's along -Z.
turn = np.array([(1, 0, 0, 0), (0, 0, 1, 0), (0, -1, 0, 0), (0, 0, 0, 1)])
lens = MatrixLens()
lens.user_mat = LMatrix4(*(view["projection"] @ turn).T.ravel())
base.cam.node().set_lens(lens)
base.cam.set_mat(base.render, LMatrix4(*(view["to_world"] @ turn).T.ravel()))
for _ in range(2):
    base.graphicsEngine.render_frame()
pixels = np.frombuffer(base.win.get_screenshot().get_ram_image_as("RGB"), np.uint8)
np.save(folder / "panda.npy", pixels.reshape(height, width, 3))
