"""Where Cycles runs. There is no GPU here, so the choice among GPUs is tested on their names."""

import logging

import bpy
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.cycles.device import GpuChoice, available_gpus, chosen_device
from dagtex.addon.scene.files import save_copy
from dagtex.core.store import container
from support import scenes

CPU, FAST, SLOW = GpuChoice(), GpuChoice("OPTIX", {"1": "One"}), GpuChoice("CUDA", {"2": "Two"})


@pytest.mark.parametrize(
    ("asked", "in_window", "expected"),
    [
        ("auto", None, FAST),
        ("auto", CPU, CPU),
        ("auto", SLOW, SLOW),
        ("gpu", CPU, FAST),
        ("gpu", SLOW, SLOW),
        ("cpu", SLOW, CPU),
    ],
)
def test_a_windows_choice_is_followed_unless_another_is_asked_for(asked, in_window, expected):
    assert chosen_device(asked, in_window, [FAST, SLOW]) == expected


def test_the_device_is_told_and_a_missing_one_is_refused(scene, tmp_path, capsys):
    if available_gpus():
        pytest.skip("this machine has a GPU")
    scenes.room()
    save_copy(tmp_path / "a.blend")
    line = ["bake", str(tmp_path / "a.blend"), "-o", str(tmp_path / "a.dagtex"), "--maps=light"]
    assert run([*line, "--device=gpu"]) == 2
    assert "finds no GPU" in capsys.readouterr().err
    assert run([*line, "--resolution=4", "--samples=2"]) == 0
    assert capsys.readouterr().err.count("Cycles runs on the CPU") == 1
    assert "device" not in container.peek(tmp_path / "a.dagtex")[0]["settings"]


def test_a_windows_gpus_are_set_for_one_call_and_put_back(scene, monkeypatch, caplog):
    """Cycles takes the CPU in place of a GPU that is gone."""
    preferences = bpy.context.preferences.addons["cycles"].preferences
    backend = preferences.get_device_types(bpy.context)[-1][0]
    monkeypatch.setattr("dagtex.addon.cycles.device._preferred", [GpuChoice(backend, {"1": "One"})])
    scenes.room()
    with caplog.at_level(logging.INFO, "dagtex"):
        dagtex.bake(maps="light", resolution=4, samples=2)
    assert "Cycles runs on One" in caplog.text
    assert (preferences.compute_device_type, scene.cycles.device) == ("NONE", "CPU")
