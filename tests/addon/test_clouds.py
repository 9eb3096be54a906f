import bpy
import numpy as np
import pytest

import dagtex
from support import arrays, scenes


@pytest.mark.parametrize("kind", ["MESH", "POINTCLOUD"])
def test_blenders_points_bake_and_follow_their_object(scene, kind):
    scan = scenes.colored_points(kind)
    scenes.mesh_object("Floor", scenes.square(3, -1.2), scenes.plain((0, 1, 0)))
    scenes.camera((0, -6, 0))
    textures = dagtex.bake(resolution=96, error=0)
    (name,) = set(textures.objects) - {"Floor"}
    found = textures.sample(name, "base_color", [(0, 0, 1), (0, 0, -1)])
    assert found == pytest.approx(np.array([(1, 0, 0), (0, 0, 1)]))
    scan.rotation_euler.y = np.pi
    bpy.context.view_layer.update()
    column = dagtex.preview(textures, size=(64, 64)).pixels[:, 32]
    assert column[[40, 24, 8]] == pytest.approx(
        np.array([(0, 0, 1, 1), (1, 0, 0, 1), (0, 1, 0, 1)])
    )


def test_an_export_says_that_points_have_no_mesh(scene, tmp_path, caplog):
    scenes.colored_points(count=100)
    scenes.mesh_object("Cube", arrays.box())
    dagtex.export(dagtex.bake(resolution=8), "generic", tmp_path)
    assert "no mesh to export" in caplog.text
