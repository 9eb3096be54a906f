"""The real rooms, and their `light-draft` bakes. DAGTEX_REFERENCES is a folder that keeps them."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import dagtex
from dagtex.addon.scene.files import open_scene
from support.assets import asset

ROOMS = "classroom", "grey-white-room", "modern-hall"
KEPT = Path(os.environ.get("DAGTEX_REFERENCES") or tempfile.mkdtemp())


def open_baked(room):
    open_scene(asset(f"room-{room}"))
    if not (path := KEPT / f"{room}.dagtex").exists():
        dagtex.bake(preset="light-draft").save(path)
    return dagtex.load(path)


def flip(first, second):
    """The mean error between two sRGB pictures."""
    pictures = (np.ascontiguousarray(each[..., :3].clip(0, 1), "f4") for each in (first, second))
    return pytest.importorskip("flip_evaluator").evaluate(*pictures, "LDR", applyMagma=False)[1]


def picture_error(picture, room):
    """Against Cycles, of an sRGB picture, bottom row first. A larger one is scaled down."""
    reference = Image.open(asset(f"room-{room}/reference.png")).convert("RGB")
    ours = Image.fromarray(np.rint(255 * picture[::-1, :, :3].clip(0, 1)).astype(np.uint8))
    return flip(
        np.asarray(reference) / 255, np.asarray(ours.resize(reference.size, Image.BILINEAR)) / 255
    )
