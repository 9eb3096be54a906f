import shutil

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates

import dagtex
from dagtex.core.baked.looks import with_look
from dagtex.core.lookup import choose_backend
from dagtex.core.model.arrays import unit
from dagtex.kernels.volume.march import Segments
from support.arrays import cloud
from support.assets import asset

shapes = st.tuples(*[st.integers(1, 21)] * 3)


def noise(seed, shape, dtype):
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "f":
        return (rng.normal(size=shape) * 10.0 ** rng.integers(-2, 4)).astype(dtype)
    limits = np.iinfo(dtype)
    low, high = np.sort(rng.integers(max(limits.min, -(2**22)), min(limits.max, 2**22), 2))
    return rng.integers(low, high + 1, shape).astype(dtype)


@given(
    st.integers(0, 10**6),
    shapes,
    st.sampled_from(["u1", "i1", "u2", "i2", ">i2", "i4", "f2", "f4"]),
    st.sampled_from([0, 0.001, 0.4, 1, 8, 1e6]),
    st.sampled_from([None, 2, 8]),
)
def test_the_error_is_a_hard_bound(seed, shape, dtype, error, block):
    values = noise(seed, shape, dtype)
    decoded = dagtex.compress_volume(values, error=error, block=block).decode()
    assert (decoded.shape, decoded.dtype.name) == (values.shape, values.dtype.name)
    assert np.abs(decoded.astype(float) - values).max() <= error


@given(st.integers(0, 10**6), shapes, st.sampled_from([1, 2, 4, 8]), st.sampled_from([2, 4, 128]))
def test_fixed_bits_keep_the_papers_error_bound(seed, shape, bits, block):
    values = noise(seed, shape, "u2")
    errors = np.abs(dagtex.compress_volume(values, bits, block).decode() - values.astype(float))
    for corner in np.ndindex(*(-(-size // block) for size in shape)):
        part = tuple(slice(block * i, block * (i + 1)) for i in corner)
        assert errors[part].max() <= np.ceil(0.5 * np.ptp(values[part]) / (2**bits - 1))


@pytest.mark.parametrize(("dtype", "bits", "block"), [("u1", 2, 2), ("u2", 4, 16), ("u2", 1, 4)])
def test_fixed_bits_meet_the_papers_size_formula(dtype, bits, block):
    values = noise(0, (64, 64, 64), dtype)
    expected = values.nbytes * (bits / (8 * values.itemsize) + 2 / block**3)
    assert 0 <= dagtex.compress_volume(values, bits, block).info()["bytes"] - expected < 256


def test_empty_space_is_nearly_free_and_stays_empty():
    values = np.pad(cloud((20, 20, 20)), 54)
    volume = dagtex.compress_volume(values, error=0.01)
    assert volume.info()["bytes"] < values.nbytes / 500
    assert not volume.decode()[values == 0].any()


@pytest.mark.parametrize("options", [{"bits": 4, "block": 4}, {"error": 0.02}])
def test_sampling_matches_scipy_across_blocks(options):
    placement = np.diag([0.5, 2, 1, 1])
    placement[:3, 3] = (10, 0, -3)
    volume = dagtex.compress_volume(cloud(), to_space=placement, **options)
    indices = np.random.default_rng(0).uniform(0, 28, (3000, 3)).astype(np.float32).astype(float)
    points = indices * (0.5, 2, 1) + (10, 0, -3)
    for name, order in (("nearest", 0), ("trilinear", 1)):
        expected = map_coordinates(volume.decode(), indices.T, order=order)
        assert np.allclose(volume.sample(points, name), expected, atol=1e-5)
    step = np.array([0, 1e-2, 0])
    slopes = (volume.sample(points + step) - volume.sample(points)) / 1e-2
    assert np.quantile(np.abs(volume.gradient(points)[:, 1] - slopes), 0.98) < 1e-4


def test_skipping_changes_no_pixel():
    words = with_look(dagtex.compress_volume(np.pad(cloud(), 9), error=0.01, block=4))
    rng = np.random.default_rng(0)
    origins = rng.uniform(-20, 80, (2000, 3)).astype(np.float32)
    directions = unit(rng.uniform(10, 50, (2000, 3)) - origins).astype(np.float32)
    rays = origins, directions, np.full(2000, 1e9, np.float32)
    skipped, full = (
        choose_backend("cpu").march(words, skip, Segments(*rays)) for skip in (True, False)
    )
    assert 0.1 < (full[:, 3] > 0.5).mean() < 0.9
    assert np.array_equal(skipped, full)


def test_values_that_are_not_finite_are_replaced_with_a_warning(caplog):
    values = np.array([[[np.nan, 1, 2, np.inf]]], np.float32)
    assert dagtex.compress_volume(values, error=0).decode().ravel().tolist() == [1, 1, 2, 2]
    assert "2 voxels are NaN or infinite" in caplog.text


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (np.zeros((2, 2, 2, 3)), {}, "3D"),
        (np.zeros((0, 2, 2)), {}, "3D"),
        (np.zeros((2, 2, 2)), {"bits": 3}, "bits"),
        (np.zeros((2, 2, 2)), {"bits": 4, "error": 1}, "either"),
        (np.full((2, 2, 2), 0.1), {"error": 0}, "float32"),
    ],
)
def test_bad_input_is_named(values, options, cause):
    with pytest.raises(dagtex.DagTexError, match=cause):
        dagtex.compress_volume(values, **options)


def test_nrrd_and_nifti_keep_their_spacing(tmp_path):
    values, placement = noise(0, (5, 6, 7), "i2"), np.diag([0.5, 2, 3, 1.0])
    placement[:3, 3] = (1, 2, 3)
    header = {"space": "LPS", "space directions": placement[:3, :3], "space origin": (1, 2, 3)}
    pytest.importorskip("nrrd").write(str(tmp_path / "a.nrrd"), values, header)
    in_ras = np.diag([-1, -1, 1, 1]) @ placement
    pytest.importorskip("nibabel").Nifti1Image(values, in_ras).to_filename(tmp_path / "a.nii.gz")
    for name in ("a.nrrd", "a.nii.gz"):
        volume = dagtex.compress_volume(tmp_path / name, error=0)
        assert np.array_equal(volume.decode(), values)
        assert volume.sample([(2, 4, 12)]) == values[2, 1, 3]


def test_a_dicom_series_is_read_and_a_gap_in_it_is_named(tmp_path):
    pytest.importorskip("pydicom")
    folder = shutil.copytree(
        asset("ct-phantom/ct_phantom.nrrd").parent / "dicom-sample", tmp_path / "s"
    )
    slices = sorted(path for path in folder.iterdir() if path.suffix != ".txt")
    assert dagtex.compress_volume(folder).shape[2] == len(slices)
    slices[len(slices) // 2].unlink()
    with pytest.raises(dagtex.DagTexError, match="missing or repeated slices"):
        dagtex.compress_volume(folder)
