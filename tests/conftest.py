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
