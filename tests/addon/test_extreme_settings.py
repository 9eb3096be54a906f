"""Every numeric option of every command, at its extremes."""

import argparse

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dagtex
from dagtex.addon.cli.arguments import grammar
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import save_copy
from dagtex.addon.scene.importing import new_scene
from support import arrays, scenes
from support.files import ORANGE, ply_text

EXTREMES = ("0", "-1", "1e-300", "1e11", "1e300", str(10**30), "inf", "-inf", "nan")
LINES = {
    "bake": [
        "a.blend -o out.dagtex --maps base_color,ao --samples 1 --resolution 2",
        "a.blend -o out.dagtex --preset light-draft --samples 1 --voxels 20",
        "a.ply -o out.dagtex",
    ],
    "shadows": ["a.blend -o out.dagtex --resolution 16"],
    "volume": ["a.npy -o out.dagtex"],
    "preview": ["a.dagtex --scene a.blend -o out.png --size 4x4"],
    "write": ["a.dagtex --scene a.blend -o out.png --size 4x4"],
    "export": ["a.dagtex --scene a.blend -o out --engine gltf"],
    "recompress": ["a.dagtex -o out.dagtex"],
    "compare": ["a.dagtex a.dagtex --size 4x4"],
}
SIZES = ("--resolution", "--voxel-size", "--voxels")
COMMANDS = next(a for a in grammar()._actions if isinstance(a, argparse._SubParsersAction)).choices
OPTIONS = [
    (command, action)
    for command, parser in COMMANDS.items()
    for action in parser._actions
    if action.type and action.type.__name__ != "Path"
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("extremes")
    new_scene()
    scenes.mesh_object("Cube", arrays.box()).data.uv_layers.new()
    scenes.lamp("SUN")
    save_copy(folder / "a.blend")
    dagtex.bake(resolution=2).save(folder / "a.dagtex")
    np.save(folder / "a.npy", arrays.cloud((4, 4, 4)))
    (folder / "a.ply").write_text(ply_text("uchar", ORANGE))
    return folder


def assert_result_or_message(line, command, action, value, capfd):
    words, option = line.split(), action.option_strings[0]
    if option in SIZES and words[-2] in SIZES:
        del words[-2:]
    value = f"{value}x{value}" if action.metavar == "WxH" else value
    given = [option, value, value] if action.nargs else [f"{option}={value}"]
    status, said = run([command, *words, *given]), capfd.readouterr().err.splitlines()
    assert status == 0 or (status == 2 and said[-1].startswith("dagtex: error: ")), given


@pytest.mark.parametrize(
    ("command", "action"), OPTIONS, ids=lambda each: getattr(each, "dest", each)
)
def test_an_extreme_gets_a_result_or_a_message(folder, monkeypatch, capfd, command, action):
    monkeypatch.chdir(folder)
    for line in LINES[command]:
        for value in EXTREMES:
            assert_result_or_message(line, command, action, value, capfd)


@settings(max_examples=60)
@given(data=st.data(), value=st.floats(max_value=0) | st.floats(1e13) | st.integers(10**13))
def test_any_number_out_of_reason_gets_a_result_or_a_message(
    folder, monkeypatch, capfd, data, value
):
    monkeypatch.chdir(folder)
    command, action = data.draw(st.sampled_from(OPTIONS))
    assert_result_or_message(
        data.draw(st.sampled_from(LINES[command])), command, action, str(value), capfd
    )
