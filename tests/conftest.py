import os
import shutil
import sys
from functools import partial
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


def pytest_configure(config):
    """Tests, and the programs that they start, have a cache folder of their own.

    Only its compiled kernels last from one run to the next.
    """
    folder = Path(config.rootpath, ".pytest_cache", "dagtex")
    for name in ("chunks", "bakes"):
        shutil.rmtree(folder / name, ignore_errors=True)
    os.environ["DAGTEX_CACHE"] = str(folder)
    if loaded := sys.modules.get("dagtex.kernels.cache_folder"):  # as it is in a real Blender
        loaded.writable.cache_clear()


@pytest.fixture
def scene():
    """A fresh, empty Blender scene."""
    pytest.importorskip("bpy")
    from dagtex.addon.scene.importing import new_scene

    return new_scene()


@pytest.fixture
def stored(scene):
    """The sidebar's settings, for a small bake of a scene with a red cube."""
    import dagtex
    from support import arrays, scenes

    enabled = hasattr(scene, "dagtex")
    if not enabled:
        dagtex.register()
    scenes.mesh_object("Cube", arrays.box(), scenes.plain((0.5, 0, 0)))
    settings = scene.dagtex
    settings.maps, settings.size_by, settings.resolution = {"base_color"}, "resolution", 8
    yield settings
    if not enabled:
        dagtex.unregister()


@pytest.fixture(params=["fast", pytest.param("cycles", marks=pytest.mark.slow)])
def tracer(request, monkeypatch):
    """A test that has this runs once with each tracer."""
    import dagtex

    monkeypatch.setattr(dagtex, "bake", partial(dagtex.bake, tracer=request.param))
    return request.param


@pytest.fixture(autouse=True)
def chunks(tmp_path_factory, monkeypatch):
    """No test sees another test's finished chunks."""
    folder = tmp_path_factory.mktemp("cache") / "chunks"
    monkeypatch.setattr("dagtex.core.jobs.cache.chunk_folder", lambda: folder)
    return folder


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("dagtex.core.voxel.macrocells.CHUNK_MACROCELLS", 32)
    monkeypatch.setattr("dagtex.core.shadow.hierarchy._BUCKETS_AT_ONCE", 32)
