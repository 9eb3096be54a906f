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


@pytest.fixture
def scene():
    """A fresh, empty Blender scene."""
    pytest.importorskip("bpy")
    from dagtex.addon.scene.files import new_scene

    return new_scene()


@pytest.fixture(autouse=True)
def chunks(tmp_path_factory, monkeypatch):
    """No test sees the user's finished chunks, or another test's."""
    folder = tmp_path_factory.mktemp("cache") / "chunks"
    monkeypatch.setattr("dagtex.core.jobs.cache.chunk_folder", lambda: folder)
    return folder


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr("dagtex.core.voxel.bricks.CHUNK_BRICKS", 32)
    monkeypatch.setattr("dagtex.core.shadow.hierarchy._TILES_AT_ONCE", 32)
