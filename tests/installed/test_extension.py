"""The built zip, in a real Blender with a clean profile."""

import re
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

import dagtex
from support import arrays, scenes
from support.real_blender import installed

MAGENTA, OUTLINE = (255, 0, 255), (255, 160, 40)
HERE = Path(__file__).parent
CLOSE_TO_BLENDER = (
    "export",
    "keeping_bakes",
    "materials",
    "scene",
    "sidebar",
    "transport",
    "write_back",
)
SCRIPT = """
import sys, bpy
from bl_ext.user_default import dagtex
assert "numba" not in sys.modules
dagtex.bake([bpy.data.objects["Cube"]], resolution=4).save(sys.argv[-1])
"""


@pytest.fixture(scope="module")
def blender():
    with installed() as real:
        yield real


def test_a_script_and_the_command_both_bake(blender):
    (blender.outside / "script.py").write_text(SCRIPT)
    (blender.outside / "a.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    at = blender.inside
    blender.run(
        "-b", "--python-exit-code", "1", "--python", at / "script.py", "--", at / "a.dagtex"
    )
    assert dagtex.load(blender.outside / "a.dagtex").info()["voxels"] == 6 * 5 * 5
    bake = "bake", at / "a.obj", "-o", at / "b.dagtex", "--resolution=4"
    printed = blender.run("--background", "--command", "dagtex", *bake)
    assert str(at / "b.dagtex") in printed.splitlines()
    assert dagtex.load(blender.outside / "b.dagtex").objects == ["a"]


def test_the_add_ons_tests_pass_in_it(blender):
    python, version = blender.python
    tests = shutil.copytree(HERE.parent, blender.outside / "tests")
    shutil.copy(HERE.parents[1] / "pyproject.toml", blender.outside)
    pip = [sys.executable, "-m", "pip", "install", "-q", "--only-binary=:all:"]
    pip += ["--python-version", version, "--target", blender.outside / "site"]
    subprocess.run([*pip, "pytest", "pytest-blender", "hypothesis"], check=True)
    tests = blender.inside / tests.name
    # Blender's own pytest takes the options that come before `--`.
    options = (
        "-q",
        "-m",
        "not slow",
        "-o",
        f"addopts=--import-mode=importlib --confcutdir={tests} -p as_dagtex",
    )
    files = (tests / "addon" / f"test_{name}.py" for name in CLOSE_TO_BLENDER)
    printed = blender.run(
        *("-m", "pytest", *files, *options, "--", "--python-use-system-env"),
        program=python,
        PYTHONPATH=f"{blender.inside / 'site'}:{tests / 'installed'}",
    )
    print(printed)
    assert int(re.search(r"(\d+) passed", printed)[1]) > 30


def count(shot, color):
    """The viewport's pixels of about this colour, left of the sidebar."""
    return (np.abs(shot[150:, 60:450] - np.array(color)) < 12).all(axis=2).sum()


def test_every_button_works_when_it_is_clicked(blender, scene):
    scenes.volume_object(dagtex.compress_volume(arrays.cloud()), blender.outside / "cloud.vdb")
    start = str(blender.inside / "start.blend")
    blender.run(
        "-b", "--python-expr", f"import bpy; bpy.ops.wm.save_as_mainfile(filepath={start!r})"
    )
    report, shots = blender.in_window("start.blend", HERE / "every_button.py")
    assert "error" not in report, report["error"]
    assert set(report["pressed"]) == set(report["operators"])
    assert not report["loaded numba"]
    assert "bpy.ops.dagtex.preview()" in report["offer"]
    # Debian builds Blender without OpenVDB's Python module, and the panel must then say so.
    assert report["volume"] == "//start-volume.dagtex" or "no OpenVDB" in report["volume"][0]
    for name in ("baked", "reopened"):
        assert count(shots[name], MAGENTA) > 3000
        assert count(shots[name], OUTLINE) > 100
    assert count(shots["local view"], MAGENTA) == 0
    live, dragged, undone = (
        shots[n][150:, 60:450].astype(int) for n in ("live", "dragged", "undone")
    )
    assert np.abs(dragged - live).mean() > 5 * np.abs(undone - live).mean()


@pytest.mark.parametrize(
    ("platform", "python", "blenders"),
    [
        ("linux-x64", "3.11", ["4.2.0", "5.1.0"]),
        ("linux-x64", "3.13", ["5.1.0", None]),
        ("macos-x64", "3.11", ["4.2.0", "5.0.0"]),
        ("windows-arm64", "3.13", ["5.1.0", None]),
    ],
)
def test_each_zip_has_one_pythons_wheels_and_bounds_to_match(blender, platform, python, blenders):
    tools = runpy.run_path(HERE.parents[1] / "tools" / "build_extension.py")
    archive = tools["build"](platform, python, blender.outside, is_official=True)
    blender.run("--command", "extension", "validate", blender.inside / archive.name)
    manifest = tomllib.loads(zipfile.ZipFile(archive).read("blender_manifest.toml").decode())
    assert [manifest.get(f"blender_version_{end}") for end in ("min", "max")] == blenders
    assert any("numba" in wheel for wheel in manifest["wheels"])
    tags = {tag for wheel in manifest["wheels"] for tag in re.findall(r"-(cp\d+)-cp", wheel)}
    assert tags == {f"cp{python.replace('.', '')}"}
