"""The README's first command."""

import json

import numpy as np
import pytest
from PIL import Image

import dagtex
from dagtex.addon.cli.main import run
from support import engines


@pytest.mark.slow
def test_the_demo_writes_a_lit_picture_and_a_page_with_a_switch(scene, tmp_path):
    assert run(["demo", "-o", str(tmp_path)]) == 0
    engines.require_valid_glb(tmp_path / "web" / "scene.glb")
    assert json.loads((tmp_path / "web" / "dagtex.json").read_text())["groups"] == [
        "Default",
        "Lamp",
    ]
    assert "game.tscn" in (tmp_path / "game" / "project.godot").read_text()
    assert "Drone" not in dagtex.load(tmp_path / "demo.dagtex").objects
    with Image.open(tmp_path / "demo.png") as picture:
        grey = np.asarray(picture.convert("L"))
    assert 80 < grey.mean() < 190 and (grey < 10).mean() < 0.02
