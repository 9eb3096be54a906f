"""The longest gaps between timer ticks in a real window, while a room is baked by a click."""

import shutil
from pathlib import Path

from support.assets import asset
from support.real_blender import installed


def measure():
    with installed() as blender:
        shutil.copyfile(asset("room-classroom"), blender.outside / "room.blend")
        script = Path(__file__).with_name("in_sidebar.py")
        report, _ = blender.in_window("room.blend", script, (1500, 1100))
    assert "error" not in report, report["error"]
    del report["pressed"]
    for what, seconds in report.items():
        yield what, f"{seconds:.2f} s"
