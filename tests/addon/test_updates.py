"""Updating a bake with whatever has changed, against a fresh bake of the same scene."""

import bpy
import numpy as np
import pytest

import dagtex
from support import arrays, levels, scenes

SETTINGS = {"preset": "light-draft", "voxels": 9000, "samples": 12, "sharp_lamps": 1, "cache": 0}
UP = (0, 0, 1)


def floor_of(room):
    """Points all over it, clear of its walls and its pillar."""
    points = np.mgrid[0.4:5.7:0.21, 0.4:5.7:0.21].reshape(2, -1).T
    return points[np.abs(points - (4, 3)).max(axis=1) > 0.4] + (levels.ROOM * room, 0)


@pytest.fixture
def level(scene):
    """Three closed rooms in a row, with a crate in the first. Gives the floor's tiles."""
    bpy.data.batch_remove(bpy.data.objects)
    tiles = levels.rooms(3, 1)
    crate = arrays.box(0.4, (0, 0, 0.4))
    scenes.mesh_object("Crate", crate, scenes.plain((0.5, 0.5, 0.5)), location=(1.5, 1.5, 0))
    return tiles


def differences(first, second, tiles, points):
    one, other = (levels.on_floor(each, tiles, points) for each in (first, second))
    return np.abs(one - other) / (other + 0.2 * other.mean())


def test_a_moved_crate_and_lamp_relight_their_room_and_no_other(level, tmp_path):
    dagtex.bake(**SETTINGS).save(path := tmp_path / "level.dagtex")
    first = dagtex.load(path)
    assert dagtex.bake(into=first).words is first.words
    bpy.data.objects["Crate"].location = 1.5, 4.5, 0
    bpy.data.objects["Point"].location.x += 1
    bpy.data.objects["Point"].data.energy *= 2
    dagtex.bake(into=path, cache=0).save(path)
    updated, fresh, near = dagtex.load(path), dagtex.bake(**SETTINGS), floor_of(0)
    near = near[np.abs(near - (1.5, 4.5)).max(axis=1) > 0.5]
    assert differences(first, fresh, level, near).mean() > 0.3
    assert differences(updated, fresh, level, near).mean() < 0.04
    was_covered = np.array([[1.5, 1.5]])
    assert differences(updated, fresh, level, was_covered) < 0.15
    assert not differences(updated, first, level, floor_of(2)).any()
    assert updated.sharp_ranges.keys() == fresh.sharp_ranges.keys()

    in_air = np.array([(2, 2, 1.2), (15, 2, 1.2)]), [(0, 0, -1)] * 2
    assert np.allclose(updated.light_at(*in_air)[0], fresh.light_at(*in_air)[0], 0.2)
    assert np.array_equal(updated.light_at(*in_air)[1], first.light_at(*in_air)[1])
    mirrors = (np.array([(2.0, 2, 1), (15, 2, 1)]), *[np.array([(0.0, 1, 0)] * 2)] * 2)
    seen = [
        each.reflections.radiance(*mirrors, np.full(2, 0.6), np.full(2, 9.0))
        for each in (first, updated)
    ]
    assert seen[1][0].mean() > 1.5 * seen[0][0].mean()


def test_deleted_hidden_renamed_and_new_things_are_found(level, tmp_path):
    first, objects = dagtex.bake(**SETTINGS, probes=False), bpy.data.objects
    objects["Crate"].name, objects["Point.002"].name = "Box", "Bulb"
    renamed = dagtex.bake(into=first, cache=0)
    assert {*renamed.objects} == {*first.objects} - {"Crate"} | {"Box"}
    assert not differences(renamed, first, level, floor_of(0)).any()
    assert not differences(renamed, first, level, floor_of(2)).any()

    # A wall between the first two rooms goes, and the second has no lamp any more.
    doorway = next(o for o in objects if o.name.startswith("Wall ") and o.location[:2] == (6, 2))
    gone = {doorway.name, "Box"}
    bpy.data.objects.remove(doorway)
    objects["Box"].hide_render = objects["Point.001"].hide_render = True
    scenes.mesh_object("Stool", arrays.box(0.2, (0, 0, 0.2)), location=(2, 4, 0))
    updated, fresh = dagtex.bake(into=renamed, cache=0), dagtex.bake(**SETTINGS, probes=False)
    assert {*updated.objects} == {*renamed.objects} - gone | {"Stool"} == {*fresh.objects}
    for room in (0, 1):
        assert differences(updated, fresh, level, floor_of(room)).mean() < 0.09
    assert not differences(updated, first, level, floor_of(2)[floor_of(2)[:, 0] > 15]).any()
    dagtex.export(updated, "three", tmp_path / "out")


@pytest.mark.slow
def test_a_new_material_changes_the_bounce_and_a_piece_put_back_has_no_seam(level):
    first, tile = dagtex.bake(**SETTINGS, probes=False), level[2, 2]
    tile.location.z -= 0.5
    sunk = dagtex.bake(into=first, cache=0)
    tile.location.z += 0.5
    for wall in (o for o in bpy.data.objects if o.name.startswith("Wall ") and o.location.x < 1):
        wall.material_slots[0].link = "OBJECT"
        wall.material_slots[0].material = scenes.plain((0.0, 0.0, 0.0))
    updated, fresh = dagtex.bake(into=sunk, cache=0), dagtex.bake(**SETTINGS, probes=False)
    assert differences(first, fresh, level, floor_of(0)).mean() > 0.08
    assert differences(updated, fresh, level, floor_of(0)).mean() < 0.04
    joint = np.column_stack((np.full(20, 2.0), np.linspace(2.1, 3.9, 20)))
    sides = (levels.on_floor(updated, level, joint + (gap, 0)) for gap in (-5e-4, 5e-4))
    assert np.allclose(*sides, 0.02)


@pytest.mark.slow
def test_changes_too_small_to_see_do_not_add_up_unseen(level):
    baked = dagtex.bake(**SETTINGS | {"voxels": 4000}, probes=False)
    wall = bpy.data.objects["Pillar 0"].material_slots[0]
    wall.link, wall.material = "OBJECT", scenes.plain((0.5, 0.5, 0.5))
    for _ in range(6):
        bpy.data.objects["Point"].data.energy *= 1.05
        baked = dagtex.bake(into=baked, cache=0)
    fresh = dagtex.bake(**SETTINGS | {"voxels": 4000}, probes=False)
    ours, right = (levels.on_floor(each, level, floor_of(0)).mean() for each in (baked, fresh))
    assert ours == pytest.approx(right, rel=0.04)
    assert baked.voxels == pytest.approx(fresh.voxels, rel=0.1)


def test_a_new_world_relights_the_roof_and_glass_makes_a_sharp_sun_soft(scene):
    bpy.data.batch_remove(bpy.data.objects)
    scenes.mesh_object("Floor", scenes.square(2))
    scenes.lamp("SUN", energy=np.pi)
    scenes.sky(0.0)
    first = scenes.bake_lighting(voxels=1000, cache=0)
    scenes.sky(1.0)
    lit = dagtex.bake(into=first, cache=0)
    assert lit.sample("Floor", "light", (0, 0, 0), UP) == pytest.approx(2, rel=0.05)
    red = scenes.shader("BsdfTransparent", color=(1, 0, 0, 1))
    scenes.mesh_object("Glass", scenes.square(1, 0.05), red)
    tinted = dagtex.bake(into=lit, cache=0)
    assert lit.lamps and not tinted.lamps
    assert tinted.sample("Floor", "light", (0, 0, 0), UP)[0] == pytest.approx((2, 0, 0), abs=0.2)


@pytest.mark.slow
def test_named_objects_warn_of_the_light_that_they_leave_and_an_update_mends_it(level, caplog):
    settings = SETTINGS | {"probes": False, "sharp_lamps": 0}
    first, was_covered = dagtex.bake(**settings), np.array([[1.5, 1.5]])
    bpy.data.objects["Crate"].location = 1.5, 4.5, 0
    named = dagtex.bake(["Crate"], into=first, cache=0)
    assert "only 'Crate' got new light" in caplog.text
    assert not differences(named, first, level, was_covered).any()
    mended = dagtex.bake(into=named, cache=0)
    assert differences(mended, dagtex.bake(**settings), level, was_covered) < 0.15


@pytest.mark.slow
def test_one_light_group_changes_and_the_other_stays(level):
    scenes.in_group("Bulb", bpy.data.objects["Point"])
    first = dagtex.bake(**SETTINGS, light_groups=True, probes=False)
    bpy.data.objects["Point"].data.energy *= 3
    updated = dagtex.bake(into=first, cache=0)
    points = [(1, 1, 0), (0.5, 1.5, 0)]

    def light(baked, off):
        return baked.sample(level[0, 0].name, "light", points, [UP] * 2, groups={off: 0})

    assert np.allclose(light(updated, "Default"), 3 * light(first, "Default"), 0.15)
    assert np.array_equal(updated.words, first.words)


def test_a_bake_of_textures_redoes_what_changed_and_drops_what_is_gone(scene):
    for number, name in enumerate("ABC"):
        color = scenes.plain((0.2, 0.4, 0.6))
        scenes.mesh_object(name, arrays.box(0.5), color, location=(3 * number + 3, 0, 0))
    first = dagtex.bake(resolution=32, cache=0)
    bpy.data.objects["A"].data.materials[0] = scenes.plain((1, 0, 0))
    bpy.data.objects.remove(bpy.data.objects["B"])
    updated = dagtex.bake(into=first, cache=0)
    assert updated.objects == ["C", "A"]  # what is baked anew comes last
    assert updated.sample("A", "base_color", (0, 0, 0.5), UP)[0] == pytest.approx(
        (1, 0, 0), abs=0.03
    )
    bpy.data.objects.remove(bpy.data.objects["C"])
    assert dagtex.bake(into=updated, cache=0).objects == ["A"]


@pytest.mark.parametrize("engine", ["godot", "three"])
def test_exporting_again_rewrites_only_what_changed(level, tmp_path, engine):
    def rewritten(textures):
        before = {path: path.stat().st_ino for path in tmp_path.iterdir()}
        written = dagtex.export(textures, engine, tmp_path)
        assert len(written) > 5
        return {path.name for path in written if path.stat().st_ino != before.get(path)}

    rewritten(first := dagtex.bake(**SETTINGS | {"voxels": 2000, "samples": 2}, probes=False))
    assert not rewritten(first)
    bpy.data.objects["Point"].data.energy *= 2
    changed = rewritten(dagtex.bake(into=first, cache=0))
    assert changed and all(name.startswith("dagtex") for name in changed), changed


def test_an_update_on_a_huge_ground_keeps_its_size(scene):
    scenes.mesh_object("Ground", scenes.square(2000))
    for x in range(4):
        scenes.mesh_object("Box", arrays.box(0.5, (3 * x, 0, 0.5)))
    bulb = scenes.lamp("POINT", (1.5, 0, 3), energy=100)
    scenes.sky(0.5)
    first = scenes.bake_lighting(voxels=4000, cache=0)
    bulb.data.energy *= 1.3
    assert dagtex.bake(into=first, cache=0).voxels < 1.2 * first.voxels
