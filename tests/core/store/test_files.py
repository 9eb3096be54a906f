import json
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dagtex
from dagtex.core.baked.files import describe
from dagtex.core.store import container
from dagtex.core.store.presets import built_in_names, load_preset, save_preset
from support import arrays

FORMATS = Path(__file__).parents[2] / "formats"
KINDS = ("textures", "shadows", "volume")
CODECS = ("bc7", "astc", "png")
POINTS = np.random.default_rng(0).uniform(-3, 5, (300, 3))


def read_everything(baked):
    if isinstance(baked, dagtex.Volume):
        return baked.decode(), baked.sample(POINTS)
    if isinstance(baked, dagtex.ShadowSet):
        return [baked.visibility(light, POINTS, pcf=3) for light in baked.lights]
    for group in (each for each in baked.by_group if each.air and each.reflections):
        group.light_at(POINTS, POINTS)
        group.reflections.radiance(POINTS, POINTS, POINTS, *np.abs(POINTS.T[:2]))
    return dagtex.trace(baked, size=(8, 8)), [
        baked.sample(name, map_name, POINTS, POINTS, np.abs(POINTS[:, 0]), "quadlinear")
        for name in baked.objects
        for map_name in baked.maps
    ]


def test_files_of_format_1_still_mean_the_same():
    textures, shadows, volume = (dagtex.load(FORMATS / f"1-{kind}.dagtex") for kind in KINDS)
    points, normals = arrays.points_on(arrays.box(), 200)
    for name in ("base_color", "emission", "alpha"):
        found = textures.sample("Box", name, points, normals)
        assert np.abs(found - arrays.gradient(points, normals)[:, : found.shape[1]]).max() < 0.1
    assert textures.sample("Box", "light", points, normals) == pytest.approx(2, rel=0.02)
    assert shadows.visibility("sun", [(1.6, -0.95, 0), (-0.5, -2.8, 0)]).tolist() == [0, 1]
    assert np.abs(volume.decode() - arrays.cloud((9, 8, 7))).max() <= 0.01


@pytest.mark.parametrize("codec", CODECS)
def test_the_other_codecs_of_format_1_still_mean_the_same(codec):
    points, normals = arrays.points_on(arrays.box(), 200)
    found = dagtex.load(FORMATS / f"1-{codec}.dagtex").sample("Box", "base_color", points, normals)
    assert np.abs(found - arrays.gradient(points, normals)).mean() < 0.04


def test_a_file_of_format_2_has_notes_and_still_means_the_same():
    path, (points, normals) = FORMATS / "2-notes.dagtex", arrays.points_on(arrays.box(), 200)
    found = dagtex.load(path).sample("Box", "base_color", points, normals)
    assert np.abs(found - arrays.gradient(points, normals)).max() < 0.1
    assert container.peek(path)[1] == {"scene": "Scene"}
    assert [describe(each)["format_version"] for each in (FORMATS / "1-png.dagtex", path)] == [1, 2]


def test_a_lighting_bake_of_format_2_still_means_the_same():
    """A sun of strength π and a sky of 0.5, over a floor with a black box around its origin."""
    points = [(-1.8, -1.8, 0), (0.45, 0, 0), (0.55, 0, 0), (0, 0.55, 0)]
    lit = dagtex.load(FORMATS / "2-lighting.dagtex")
    found = lit.sample("Floor", "light", points, [(0, 0, 1)] * 4)[:, 0]
    assert found == pytest.approx((1.29, 0, 0.28, 1.08), abs=0.08)


def test_probes_and_light_groups_of_format_2_still_mean_the_same():
    """A sky of 0.5, and a sun of strength π in the group Lamps, over a black floor."""
    lit, up = dagtex.load(FORMATS / "2-probes.dagtex"), [(0, 0, 1)]
    for weight in (0, 1):
        found = lit.light_at([(0, 0, 0.3)], up, groups={"Lamps": weight})
        assert found == pytest.approx(0.5 + weight, abs=0.06)
    assert lit.reflections.sky_toward(np.array(up, float)) == pytest.approx(0.5, abs=0.01)


def test_a_level_of_format_2_with_a_sharp_lamp_in_each_group_still_means_the_same():
    """A black floor and box. A sky of 0.25 and a sun, and in Lamps a red bulb at (-1, -1, 1)."""
    lit, up = dagtex.load(FORMATS / "2-level.dagtex"), [(0, 0, 1)] * 2
    assert [each.lamps.shadows.lights for each in lit.by_group] == [["Sun"], ["Point"]]
    points = [(-1, -1, 0), (0.5, 0, 0)]
    daylight = lit.sample("Floor", "light", points, up, groups={"Lamps": 0})[:, 1]
    assert daylight == pytest.approx((0.25 + 0.8, 0.18), abs=0.03)
    bulb = lit.sample("Floor", "light", points, up, groups={"Default": 0})
    assert bulb == pytest.approx(np.array([(1, 0, 0), (0, 0, 0)]), abs=0.02)
    in_air = lit.light_at([(-1, -1, 0.5)], up[:1])[0]  # which is stored to about 5%
    assert in_air == pytest.approx((5.05, 1.05, 1.05), rel=0.06)
    assert lit.reflections.sky_toward(np.array(up, float)) == pytest.approx(0.25, abs=0.01)


def test_lamps_with_ranges_of_format_3_still_mean_the_same():
    """Two black tiles in one grid, under bulbs of light 1 at x = -5, -3 … 5, a metre above."""
    lit, x = dagtex.load(FORMATS / "3-lamps.dagtex"), np.linspace(-2.5, 2.5, 11)
    assert len(lit.lamps.ranges) == 6 and max(lit.lamps.ranges.values()) < 5
    for name, middle in (("Left", -3), ("Right", 3)):
        points = x[:, None] * (1, 0, 0)
        expected = ((np.subtract.outer(x + middle, range(-5, 6, 2)) ** 2 + 1) ** -1.5).sum(axis=1)
        found = lit.sample(name, "light", points, 0 * points + (0, 0, 1))
        assert found[:, 0] == pytest.approx(expected, rel=0.05)


def test_fine_pages_of_format_3_still_mean_the_same():
    points, normals = arrays.points_on(arrays.box(), 200)
    found = dagtex.load(FORMATS / "3-fine.dagtex").sample("Box", "base_color", points, normals)
    assert np.abs(found - arrays.gradient(points, normals)).max() < 0.1


def test_the_same_bake_gives_the_same_bytes(tmp_path):
    for name in "ab":
        placed = arrays.instance("</script>é/\\", arrays.surface(arrays.ball()))
        arrays.bake(placed, resolution=50).save(tmp_path / name)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert dagtex.load(tmp_path / "a").objects == ["</script>é/\\"]
    assert describe(tmp_path / "a")["file_bytes"] == (tmp_path / "a").stat().st_size


@pytest.mark.parametrize("kind", KINDS)
def test_a_file_cut_at_any_length_is_refused(tmp_path, kind):
    data = (FORMATS / f"1-{kind}.dagtex").read_bytes()
    for length in range(len(data)):
        (tmp_path / "cut").write_bytes(data[:length])
        with pytest.raises(dagtex.DagTexError):
            dagtex.load(tmp_path / "cut")


def test_a_flipped_bit_fails_its_checksum(tmp_path):
    data = bytearray((FORMATS / "1-textures.dagtex").read_bytes())
    data[len(data) // 2] ^= 1
    (tmp_path / "flipped").write_bytes(data)
    with pytest.raises(dagtex.DagTexError, match="CRC"):
        dagtex.load(tmp_path / "flipped")


def load_and_read(path):
    try:
        baked = dagtex.load(path)
    except dagtex.DagTexError as error:
        assert str(path) in str(error)
    else:
        assert baked.info()
        with np.errstate(all="ignore"):
            read_everything(baked)


@settings(max_examples=900)
@given(path=st.sampled_from(sorted(FORMATS.iterdir())), seed=st.integers(0, 10**9))
def test_damaged_words_with_good_checksums_are_refused_or_safe(tmp_path, path, seed):
    manifest, buffers = container.read(path)
    rng = np.random.default_rng(seed)
    words = buffers[rng.choice(["words", *(name for name, own in buffers.items() if len(own))])]
    for at in (len(words) * rng.random(rng.integers(1, 4)) ** rng.choice([1, 3])).astype(int):
        options = (
            0,
            0xFFFFFFFF,
            0x7FC00000,
            rng.integers(2**32),
            int(words[at]) ^ 1 << rng.integers(32),
        )
        words[at] = options[rng.integers(5)]
    container.write(tmp_path / "fuzzed", manifest, buffers)
    load_and_read(tmp_path / "fuzzed")


@pytest.mark.parametrize("name", [*(f"1-{kind}" for kind in KINDS), "2-probes"])
@pytest.mark.parametrize("value", [None, -1, "x", [], {}, [[1]], 1e300])
def test_a_damaged_manifest_is_refused_or_safe(tmp_path, name, value):
    manifest, buffers = container.read(FORMATS / f"{name}.dagtex")
    for key in manifest:
        container.write(tmp_path / "fuzzed", manifest | {key: value}, buffers)
        load_and_read(tmp_path / "fuzzed")


def test_a_bomb_and_a_newer_version_are_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "bomb", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("manifest.json", " " * 10**7)
    with pytest.raises(dagtex.DagTexError, match="larger than the file"):
        dagtex.load(tmp_path / "bomb")
    with zipfile.ZipFile(tmp_path / "newer", "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": "dagtex", "format_version": 99}))
    with pytest.raises(dagtex.DagTexError, match="update DagTex"):
        dagtex.load(tmp_path / "newer")


def test_a_failed_save_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "kept").write_text("earlier")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(dagtex.DagTexError, match="No space left"):
        dagtex.load(FORMATS / "1-volume.dagtex").save(tmp_path / "kept")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_importing_loads_no_numba_and_loading_no_blender():
    code = (
        "import sys, dagtex; assert 'numba' not in sys.modules;"
        f"dagtex.load({str(FORMATS / '1-textures.dagtex')!r}); assert 'bpy' not in sys.modules"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("name", built_in_names())
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_presets_survive_any_editor(tmp_path, name, encoding):
    path = tmp_path / "mine.toml"
    save_preset(load_preset(name), path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding))
    assert load_preset(path) == load_preset(name)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("sampels = 4", "did you mean 'samples'"), ('error = "6"', "number"), ("maps = 3", "maps")],
)
def test_a_wrong_preset_is_explained(tmp_path, text, cause):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(dagtex.DagTexError, match=cause):
        load_preset(tmp_path / "mine.toml")
