"""What an OpenVDB grid keeps on its way through a compressed file."""

import numpy as np
import pytest

import dagtex
from dagtex.addon.volumes import openvdb


@pytest.fixture
def vdb(scene):
    try:
        return openvdb()
    except dagtex.DagTexError as error:
        pytest.skip(str(error))


@pytest.mark.parametrize("grid_class", ["level set", "fog volume"])
def test_class_name_background_and_transform_survive(vdb, tmp_path, grid_class):
    grid = vdb.createLevelSetSphere(2.0, center=(3, -1, 0), voxelSize=0.2)
    grid.name, grid.gridClass = "shell", grid_class
    grid.transform.postTranslate((0.5, 0, 7))
    vdb.write(str(tmp_path / "a.vdb"), grids=[grid])
    dagtex.compress_volume(tmp_path / "a.vdb", error=0.01).save(tmp_path / "a.dagtex")
    dagtex.write_vdb(dagtex.load(tmp_path / "a.dagtex"), tmp_path / "b.vdb")
    back = vdb.read(str(tmp_path / "b.vdb"), "shell")
    assert (back.gridClass, back.background) == (grid_class, grid.background)
    place = grid.transform.indexToWorld((1, 2, 3))
    assert back.transform.indexToWorld((1, 2, 3)) == pytest.approx(place)
    before, after = np.zeros((2, 40, 40, 40), np.float32)
    grid.copyToArray(before, ijk=(-5, -25, -20))
    back.copyToArray(after, ijk=(-5, -25, -20))
    assert np.abs(after - before).max() <= 0.021
    if grid_class == "level set":
        assert not back.getConstAccessor().isValueOn((15, -5, 0))


def test_a_frustum_is_refused_by_name(vdb, tmp_path):
    grid = vdb.createLevelSetSphere(1.0, voxelSize=0.2)
    grid.name, grid.transform = "a", vdb.createFrustumTransform((0, 0, 0), (9, 9, 9), 0.25, 2)
    vdb.write(str(tmp_path / "a.vdb"), grids=[grid])
    with pytest.raises(dagtex.DagTexError, match="frustum"):
        dagtex.compress_volume(tmp_path / "a.vdb")
