"""Levels: joints between pieces, regions, and where the voxels go."""

import tracemalloc

import numpy as np
import pytest

import dagtex
from dagtex.addon.api import current_scene
from dagtex.addon.scene.importing import new_scene
from dagtex.addon.stored.scene_settings import active_preset, bake_settings, store_settings
from dagtex.core.bake.lighting_plan import plan_lighting
from dagtex.core.baked.files import Bakes
from dagtex.core.gpu.buffer import GpuBuffer
from dagtex.core.lighting.tuning import TUNING
from dagtex.core.store.cells import finest_cells
from dagtex.core.store.presets import load_preset, settings_from
from support import arrays, counting, cycles, jobs, levels, scenes
from support.scenes import bake_lighting

UP = (0, 0, 1)
FLOOR = np.stack(np.meshgrid(*[np.arange(0.5, 12, 1.0)] * 2), axis=-1).reshape(-1, 2) + 0.13


def plan(**settings):
    with current_scene() as (scene, _):
        return plan_lighting(scene, settings_from("light-draft", settings))


def cell_centres(textures, name):
    index = textures.object_indices[name]
    centres = np.concatenate([each for _, each, _ in finest_cells(textures.records, index, 3)])
    to_grid = np.vstack((textures.to_grid[index], (0, 0, 0, 1)))
    return np.insert(centres, 3, 1, axis=1) @ (textures.to_world[index] @ np.linalg.inv(to_grid)).T


@pytest.mark.parametrize("joint", ["flush", "overlapping", "bevelled", "mirrored", "flipped"])
def test_light_has_no_seam_between_two_tiles(scene, joint):
    reach = {"overlapping": 1.1, "bevelled": 0.99}.get(joint, 1)
    tile = (
        scenes.square(1) * (reach, 1, 1)
        if joint == "flipped"
        else arrays.box() * (reach, 1, 0.1) - (0, 0, 0.1)
    )
    turn = {"rotation_euler": (0, 0, 0.4)}
    across = np.array((np.cos(0.4), np.sin(0.4), 0))
    scenes.mesh_object("Left", tile, location=-across, **turn)
    mirror = -1 if joint == "mirrored" else 1
    other = tile[:, ::-1] if joint == "flipped" else tile
    scenes.mesh_object("Right", other, location=across, scale=(mirror, 1, 1), **turn)
    scenes.mesh_object("Far", arrays.box(0.1, (9, 0, 0)))
    scenes.lamp("AREA", (0.4, 0, 0.3), energy=30, size=0.9)
    textures, y = bake_lighting(voxels=400, samples=8), np.linspace(-0.95, 0.95, 50)
    for layout in ("fast", "compact"):
        left, right = (
            counting.read_with_counts(
                textures,
                layout,
                counting.SOFT_LIGHT,
                counting.queries_at(textures, name, np.column_stack((x + 0 * y, y, 0 * y)), UP),
            )[0]
            for name, x in (("Left", 0.9995), ("Right", -0.9995 * mirror))
        )
        assert left.max() > 0.3 and left == pytest.approx(right, rel=0.02, abs=0.002)


def test_what_only_lies_on_a_floor_keeps_its_own_grid(scene):
    tiles = levels.rooms(1, 1)
    scenes.mesh_object("Rug", scenes.square(0.7, 0.0005), location=(1, 1, 0))
    scenes.mesh_object("Crate", arrays.box(0.4, (2, 4, 0.4)))
    grids = {each.name: n for n, grid in enumerate(plan(voxels=500).grids) for each in grid.members}
    assert len({grids[each.name] for each in tiles.values()}) == 1
    assert len({grids[name] for name in ("Rug", "Crate", tiles[0, 0].name)}) == 3


def test_one_of_some_joined_pieces_can_be_updated(scene):
    tiles = levels.rooms(1, 1)
    before, points = bake_lighting(sharp_lamps=0, samples=8), np.array([(3.0, 3), (1, 1)])
    scene.objects["Point"].data.energy *= 2
    after = dagtex.bake([tiles[2, 2]], into=before)
    gains = levels.on_floor(after, tiles, points) / levels.on_floor(before, tiles, points)
    assert gains[0] == pytest.approx(2, rel=0.15) and gains[1] == 1
    assert sorted(after.objects) == sorted(before.objects)
    assert dagtex.trace(after, size=(16, 16)).pixels[..., 3].any()


def test_regions_meet_the_memory_and_leave_no_border(scene, tracer):
    tiles, options = levels.rooms(2, 2), {"voxels": 12_000, "samples": 48, "memory": 0.01}
    assert plan(**options).regions >= 3 and plan(**options).peak_bytes <= 1e7
    textures = bake_lighting(**options)
    assert 8_000 < textures.voxels < 14_000
    expected = cycles.light_at(np.pad(FLOOR, ((0, 0), (0, 1))), UP, 512).mean(axis=1)
    is_open = expected > 0.01
    errors = np.abs(levels.on_floor(textures, tiles, FLOOR) / expected.clip(0.01) - 1)[is_open]
    assert np.median(errors) < 0.05 and np.quantile(errors, 0.95) < 0.2


def test_a_level_shows_whole_at_once_and_resumes_by_region(scene, monkeypatch):
    levels.rooms(2, 1)
    options, shown = {"voxels": 8000, "samples": 4, "memory": 0.01}, []
    whole = bake_lighting(cache=0, on_round=shown.append, **options)
    assert shown[0].objects == whole.objects and shown[0].voxels < shown[-1].voxels < whole.voxels

    def stop_late(_, share, __):
        if share > 0.85:
            raise jobs.Interrupted

    with pytest.raises(jobs.Interrupted):
        bake_lighting(progress=stop_late, **options)
    assert np.array_equal(bake_lighting(**options).words, whole.words)
    monkeypatch.setattr("dagtex.core.bake.lighting.light_region", None)
    assert np.array_equal(bake_lighting(**options).words, whole.words)


def test_a_region_of_a_file_has_the_same_light_in_less_memory(scene, tmp_path):
    tiles, path = levels.rooms(3, 2), tmp_path / "a.dagtex"
    (whole := bake_lighting(voxels=12_000, samples=2)).save(path)
    dagtex.load(path, region=((1, 1, -1), (2, 2, 1))).save(tmp_path / "b.dagtex")
    part, points = dagtex.load(tmp_path / "b.dagtex"), 1 + FLOOR / 12
    assert part.voxels < whole.voxels / 8 and len(part.lamps.records) < len(whole.lamps.records)
    expected = levels.on_floor(whole, tiles, points)
    assert expected.min() > 0 and levels.on_floor(part, tiles, points) == pytest.approx(
        expected, rel=1e-3
    )
    with pytest.raises(dagtex.DagTexError, match="region"):
        dagtex.load(path, region=(1, 2, 3))


def test_the_count_of_voxels_grows_with_the_level_and_a_low_limit_is_named(
    scene, caplog, monkeypatch
):
    monkeypatch.setitem(vars(TUNING), "spare_cells", 1000)
    # In a smaller level than these, the finest voxels shrink with it.
    levels.rooms(3, 3)
    small = plan()
    new_scene()
    levels.rooms(6, 6)
    large = plan()
    assert 2.5 < large.cells / small.cells < 5 and large.seconds > 2.5 * small.seconds
    assert plan(detail=2).cells == pytest.approx(2 * large.cells, rel=0.01)
    assert "too few" not in caplog.text
    assert plan(voxels=2000).cells == 2000 and "too few" in caplog.text


def test_voxels_go_where_a_player_can_be_and_where_the_artist_asks(scene):
    tiles = levels.rooms(3, 1)
    box = scenes.link("Box", None, location=(15, 3, 1), empty_display_type="CUBE")
    box.empty_display_size = 2.5
    scenes.lamp("SUN", direction=(0.5, 0.4, -0.7), angle=0.5)
    for x in range(1, 18, 2):  # shadows on the roof, which would ask for voxels
        scenes.mesh_object("Vent", arrays.box(0.3, (x, 3, 3.4)))
    options = {"Box": dagtex.ObjectOptions(density=3)}
    textures = bake_lighting(voxels=15_000, samples=8, object_options=options)
    x, _, z = cell_centres(textures, tiles[0, 0].name).T
    assert np.count_nonzero((z > 3.1) & (z < 3.5)) < 0.2 * np.count_nonzero(z < 3)
    assert np.count_nonzero(x > 12) > 2.5 * np.count_nonzero(x < 6)


def test_the_sidebar_sizes_light_by_detail_and_keeps_an_older_count(stored):
    store_settings(load_preset("light-final"), stored)
    assert (stored.size_by, active_preset(stored)) == ("detail", "light-final")
    stored.size_by, stored.voxels = "voxels", 200_000
    assert bake_settings(stored).voxels == 200_000
    stored.size_by, stored.maps = "detail", {"base_color"}
    assert bake_settings(stored).voxels == 200_000


def test_a_pillar_between_a_lit_room_and_a_dark_one_has_no_black_blocks(scene):
    levels.rooms(2, 1)
    scene.objects["Point.001"].hide_render = True
    scenes.mesh_object("Post", arrays.box() * (0.2, 0.2, 1.5), location=(6, 0, 1.5))
    points = np.linspace((-0.15, 0.2, -1.3), (-0.15, 0.2, 1.3), 60)
    textures = bake_lighting(voxels=6000, samples=16, sharp_lamps=0)
    light = textures.sample("Post", "light", points, 0 * points + (0, 1, 0)).mean(axis=1)
    assert light.min() > 0.5 * np.median(light) > 0.01


def test_a_floor_has_no_black_spots_along_the_walls_that_stand_on_it(scene):
    tiles = levels.rooms(3, 2)
    textures = bake_lighting(voxels=15_000, samples=8, sharp_lamps=0)
    x, y = np.meshgrid(
        np.add.outer((0, 6, 12), (0.12, 5.88)), np.add.outer((0, 6), np.linspace(0.3, 5.7, 60))
    )
    light = levels.on_floor(textures, tiles, np.column_stack((x.ravel(), y.ravel())))
    assert light.min() > 0.2 * np.median(light)


@pytest.mark.slow
def test_each_room_reflects_itself(scene):
    steel = scenes.plain((1, 1, 1), Metallic=1, Roughness=0.3)
    places = [(4.2 * i, 4.2 * j, (i + j) % 2) for i in range(5) for j in range(4)]
    for x, y, paint in places:
        walls = scenes.plain(0.05 + 0.75 * np.eye(3)[paint])
        scenes.mesh_object("Room", arrays.box()[:, ::-1] * (2, 2, 1.5), walls, location=(x, y, 1.5))
        scenes.mesh_object("Steel", scenes.square(1, 0.1), steel, location=(x, y, 0))
        scenes.lamp("POINT", (x - 1.5, y - 1.5, 2), energy=60, shadow_soft_size=0.3)
    textures = dagtex.bake(preset="light-draft", samples=2, detail=0.3)
    points, up = np.array(places) * (1, 1, 0) + (0, 0, 0.1), np.tile(UP, (len(places), 1))
    seen = textures.reflections.radiance(points, up, up, 0.3 + up[:, 0], 9.0 + up[:, 0])
    assert seen.argmax(axis=1).tolist() == [paint for _, _, paint in places]


def test_the_fast_layout_of_many_small_objects_takes_little_memory(scene):
    place = levels.piece("Box", (0, 0, 0), (0.5, 0.5, 0.5))
    for number in range(150):
        place(*divmod(number, 15))
    scenes.sky()
    bakes = Bakes.of(bake_lighting(voxels=3000, samples=1))
    GpuBuffer.of(bakes)  # compiles
    tracemalloc.start()
    buffer, peak = GpuBuffer.of(bakes), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert buffer.layout == "fast" and peak < 100e6


@pytest.mark.parametrize(("thickness", "length"), [(0.2, 6), (0.5, 30)])
def test_a_wall_on_open_ground_has_no_black_line_at_its_foot(scene, thickness, length):
    scenes.mesh_object("Ground", scenes.square(length))
    size = np.array((thickness, length, 1.6)) / 2
    scenes.mesh_object("Wall", arrays.box() * size, location=(-2.3, 0, 0.8))
    scenes.sky()
    textures = scenes.bake_lighting(samples=8)
    across = size[0] + np.linspace(0.001, 0.03, 12)
    x, y = np.meshgrid(np.append(-across, across) - 2.3, np.linspace(-0.95, 0.95, 99) * size[1])
    points = np.column_stack((x.ravel(), y.ravel(), 0 * x.ravel()))
    assert textures.sample("Ground", "light", points, 0 * points + (0, 0, 1)).min() > 0.25
