"""A real room, lit as a user would light it."""

import numpy as np
import pytest

import dagtex
from dagtex.addon.scene.files import open_scene
from support import cycles
from support.assets import asset

SIZE = (96, 54)


@pytest.mark.slow
def test_a_draft_of_a_real_room_has_the_light_of_cycles(scene):
    open_scene(asset("room-modern-hall"))
    textures = dagtex.bake(preset="light-draft", voxels=60_000, probes=False)
    pixels, queries = cycles.camera_queries(textures, SIZE)
    ours = np.zeros((SIZE[0] * SIZE[1], 4), np.float32)
    ours[pixels, :3], ours[pixels, 3] = textures.soft_light(queries, [queries.normals], "cpu")[0], 1
    assert not textures.lamps
    cycles.whiten_for_camera()
    errors, energy = cycles.light_errors(ours.reshape(*SIZE[::-1], 4), cycles.render(SIZE, 256))
    assert np.median(errors) < 0.06 and energy == pytest.approx(1, abs=0.03)
