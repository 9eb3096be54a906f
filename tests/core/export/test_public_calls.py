"""What a game was written against stays as it was released, and the manual lists it."""

import gzip
import re
from pathlib import Path

import pytest

import dagtex

ROOT, TESTS = Path(dagtex.__file__).parent, Path(__file__).parents[2]
_, *PARTS = re.split(r"(?m)^\[(.*)\]\n", (TESTS / "support" / "released_calls.txt").read_text())
RELEASED = {place: calls.splitlines() for place, calls in zip(PARTS[::2], PARTS[1::2], strict=True)}


@pytest.mark.parametrize("place", RELEASED)
def test_each_remains_with_its_arguments(place):
    files = (ROOT / place).iterdir() if (ROOT / place).is_dir() else [ROOT / place]
    source = " ".join("".join(each.read_text("utf-8") for each in files).split())
    assert [call for call in RELEASED[place] if call not in source] == []


def test_the_manual_lists_just_these():
    manual = (TESTS.parent / "docs" / "engines.md").read_text("utf-8")
    rows = re.findall(r"(?m)^\|.*\|(.*)\|$", manual.split("## Public calls")[1])
    names = {call.partition("(")[0].split()[-1] for calls in RELEASED.values() for call in calls}
    assert set(re.findall(r"`(\w+)`", "".join(rows))) == names


def test_the_pages_own_three_js_is_the_version_that_is_tested():
    bundle = gzip.decompress((ROOT / "core/export/templates/three/three.bundle.js.gz").read_bytes())
    assert bundle.split()[2].decode() == (TESTS.parent / "tools/three-version").read_text().strip()
