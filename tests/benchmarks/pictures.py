"""Previews of each room against Cycles, and `--lightmap-uv` in three.js against the preview."""

import tempfile
from pathlib import Path

import bpy

import dagtex
from benchmarks.rooms import ROOMS, flip, open_baked, picture_error
from dagtex.core.model.srgb import linear_to_srgb
from support import engines

SIZE = (384, 216)


def measure():
    for room in ROOMS:
        textures = open_baked(room)
        preview = linear_to_srgb(dagtex.preview(textures, size=SIZE).pixels)
        for material in bpy.data.materials:
            for node in (
                each for each in material.node_tree.nodes if each.type == "BSDF_PRINCIPLED"
            ):
                node.inputs["Specular IOR Level"].default_value = node.inputs[
                    "Metallic"
                ].default_value = 0
        with tempfile.TemporaryDirectory() as folder:
            engines.export(textures, "three", folder, lightmap_uv=True)
            drawn = engines.three_picture(Path(folder), SIZE, "combined")
        matte = linear_to_srgb(dagtex.preview(textures, size=SIZE, antialias=1, sky=False).pixels)
        yield room, f"preview {picture_error(preview, room):.3f}, lightmap {flip(matte, drawn):.3f}"
