import bpy
import numpy as np
import pytest

import dagtex
from support import cycles, scenes
from support.arrays import ball, box, points_on

pytestmark = pytest.mark.usefixtures("tracer")

UP = (0, 0, 1)


def light_on_floor(textures, points, name="Floor", map_name="light", **options):
    points = np.array([(x, y, 0) for x, y in points])
    return textures.sample(name, map_name, points, [UP] * len(points), **options).mean(axis=1)


def test_a_room_matches_a_render(scene):
    scenes.room()
    ours = dagtex.preview(dagtex.bake(maps="light", resolution=40), size=(40, 40)).pixels
    cycles.whiten_for_camera()
    errors, energy = cycles.light_errors(ours, cycles.render((40, 40), 384))
    assert np.median(errors) <= 0.04
    assert np.quantile(errors, 0.9) <= 0.15
    assert energy == pytest.approx(1, abs=0.03)


def test_a_sealed_box_with_thin_walls_does_not_leak(scene):
    outer, inner = box(), box(1 - 0.2 * 2 / 16)[:, ::-1]
    scenes.mesh_object("Box", np.concatenate((outer, inner)))
    scenes.sky()
    textures = dagtex.bake(maps="light", resolution=16)
    for lod in (0, 1, 2):
        assert textures.sample("Box", "light", *points_on(inner, 9000), lod=lod).max() <= 0.01
        assert textures.sample("Box", "light", *points_on(outer, 9000), lod=lod).min() >= 0.93


def test_the_floor_under_a_crate_does_not_darken_the_floor_beside_it(scene):
    floor = scenes.mesh_object("Floor", scenes.square(), scenes.plain((0, 0, 0)))
    scenes.mesh_object("Crate", box(0.41), scenes.plain((0, 0, 0)))
    scenes.lamp("SUN", energy=np.pi, angle=0)
    textures = dagtex.bake([floor], "light", resolution=24, samples=8)
    assert textures.objects == ["Floor"]
    for lod in (0, 1):
        assert light_on_floor(textures, [(0.415, 0), (0, -0.415)], lod=lod).min() > 0.95


def test_the_sunken_part_of_a_crate_does_not_brighten_the_rest(scene):
    scenes.mesh_object("Floor", scenes.square(4), scenes.plain((0, 0, 0)))
    crate = scenes.mesh_object("Crate", box(0.5), location=(0, 0, 0.03))
    scenes.lamp("SUN", direction=(-1, 0, 1), energy=10)
    textures = dagtex.bake([crate], "light", resolution=10, samples=8)
    assert textures.sample("Crate", "light", [(0.5, 0, -0.025)], [(1, 0, 0)]).max() < 0.02


def test_each_instance_has_its_own_light_and_a_shadow_keeps_its_edge(scene):
    floor = scenes.mesh_object("Floor", scenes.square())
    twin = scenes.link("Twin", floor.data, location=(5, 0, 0))
    scenes.mesh_object("Roof", scenes.square(2, 1), scenes.plain((0, 0, 0)), location=(-2, 0, 0))
    scenes.lamp("SUN", energy=np.pi, angle=0)
    textures = dagtex.bake([floor, twin], "light,base_color", resolution=140, samples=8)
    points = [(-0.1, 0), (0.1, 0)]
    assert light_on_floor(textures, points) == pytest.approx([0, 1], abs=0.03)
    assert light_on_floor(textures, points, "Twin") == pytest.approx([1, 1], abs=0.03)
    maps = textures.info()["maps"]
    assert maps["light"]["values"] == 2 * maps["base_color"]["values"]


def test_smooth_normals_leave_no_terminator_band(scene):
    corners = ball(2)
    scenes.mesh_object("Ball", corners).data.shade_smooth()
    scenes.lamp("SUN", direction=(0.3, 0.2, -1), energy=np.pi, angle=0)
    textures = dagtex.bake(maps="light", resolution=48, samples=4, light_paths="direct")
    points, normals = points_on(corners, 4000, corners)
    expected = np.maximum(normals @ (-0.3, -0.2, 1) / np.sqrt(1.13), 0)
    assert np.abs(textures.sample("Ball", "light", points, normals)[:, 0] - expected).max() < 0.08


def test_direct_and_indirect_add_up(scene):
    scenes.room()
    shell = bpy.data.objects["Shell"]
    means = {
        paths: dagtex.bake(
            [shell], "light", resolution=12, light_paths=paths, denoise=False
        ).sample("Shell", "light", [(0, 0, -1)], [UP], lod=9)
        for paths in ("all", "direct", "indirect")
    }
    assert means["indirect"].min() > 0.2 * means["all"].min()
    assert means["direct"] + means["indirect"] == pytest.approx(means["all"], rel=0.06)


def test_ambient_occlusion_beside_a_wall_is_a_half(scene):
    floor = scenes.mesh_object("Floor", scenes.square())
    scenes.mesh_object("Wall", box(3, (-4, 0, 0)))
    textures = dagtex.bake([floor], "ao", resolution=32, ao_distance=1.5)
    found = light_on_floor(textures, [(-0.97, 0), (0.9, 0)], map_name="ao")
    assert found == pytest.approx([0.52, 1], abs=0.05)


def test_light_lies_on_the_mesh_that_renders(scene):
    cube = scenes.mesh_object("Cube", box())
    swell = cube.modifiers.new("Swell", "DISPLACE")
    swell.show_viewport = False
    scenes.sky()
    textures = dagtex.bake(maps="light", resolution=8, samples=4)
    assert textures.sample("Cube", "light", *points_on(box(), 50)).min() > 0.9


@pytest.mark.parametrize(("lit", "warning"), [(False, "no light, world"), (True, "inverted")])
def test_black_bakes_are_explained(scene, caplog, lit, warning):
    scenes.mesh_object("Cube", box()[:, ::-1])
    if lit:
        scenes.sky()
    dagtex.bake(maps="light", resolution=4, samples=2, sides="single")
    assert warning in caplog.text


def test_the_ground_in_a_hut_with_no_floor_is_dark(scene):
    scenes.mesh_object("Ground", scenes.square(2))
    scenes.mesh_object("Hut", box(1.04, (0, 0, 0.5)))
    scenes.sky()
    textures = dagtex.bake(maps="light", resolution=32, samples=8)
    inside, outside = textures.sample("Ground", "light", [(0.7, 0, 0), (1.2, 0, 0)])[:, 0]
    assert inside < 0.02 and outside > 0.4


def test_light_follows_a_normal_map(scene):
    scenes.ridged()
    scenes.lamp("SUN", direction=(0.7, 0, -0.7), energy=3)
    scenes.camera((0, 0, 6))
    ours = dagtex.preview(dagtex.bake(maps="base_color,light", resolution=64), size=(48, 48)).pixels
    assert np.median(cycles.light_errors(ours, cycles.render((48, 48), 8))[0]) < 0.03


def test_a_face_that_is_flipped_against_its_neighbours_is_lit_or_else_named(scene, caplog):
    crate = scenes.mesh_object("Box", box())
    scenes.sky()
    crate.data.polygons[0].flip()
    textures = dagtex.bake(maps="light", resolution=4, samples=2)
    assert textures.sample("Box", "light", *points_on(box(), 500)).min() > 0.9
    assert not caplog.text
    dagtex.bake(maps="light", resolution=4, samples=2, sides="single")
    assert "'Box': some faces are flipped" in caplog.text


def test_a_sheet_has_the_light_of_both_sides_and_the_ground_has_one(scene):
    black = scenes.plain((0, 0, 0))
    scenes.mesh_object("Ground", scenes.square(3), black)
    scenes.mesh_object("Sail", scenes.square()[..., (2, 0, 1)], black, location=(0, 0, 1.5))
    scenes.lamp("SUN", direction=(1, 0, 0), energy=np.pi, angle=0.5)
    textures = dagtex.bake(maps="light", voxel_size=0.1, samples=8)
    light = textures.sample("Sail", "light", np.zeros((2, 3)), [(-1, 0, 0), (1, 0, 0)])
    assert light[:, 0] == pytest.approx([1, 0], abs=0.05)
    assert textures.info()["voxels"] < 1.2 * (60**2 + 2 * 20**2)


@pytest.mark.parametrize("thickness", [0, 0.02])
@pytest.mark.parametrize("x", [0.013, 0.05, 0.088])
def test_light_does_not_cross_a_thin_wall_on_the_floor(scene, thickness, x):
    black = scenes.plain((0, 0, 0))
    floor = scenes.mesh_object("Floor", scenes.square(), black)
    wall = box() * (thickness / 2, 3, 2) if thickness else scenes.square(3)[..., (2, 0, 1)]
    scenes.mesh_object("Wall", wall, black, location=(x, 0, 0))
    scenes.lamp("SUN", direction=(1, 0, -1), energy=np.pi * 2**0.5, angle=0.3)
    textures, ys = dagtex.bake([floor], "light", voxel_size=0.1, samples=8), (-0.3, 0.04, 0.57)
    assert light_on_floor(textures, [(x + 0.02, y) for y in ys]).max() < 0.03
    assert light_on_floor(textures, [(x - 0.25, y) for y in ys]).min() > 0.9


def test_a_rug_under_a_voxel_thick_has_the_light_above_it(scene):
    rug = box() * (0.5, 0.4, 0.005) + (0, 0, 0.01)
    scenes.mesh_object("Floor", np.concatenate((scenes.square(), rug)))
    scenes.sky()
    textures, points = dagtex.bake(maps="light", resolution=20), [(0, 0, 0.015), (0.3, 0.2, 0.015)]
    assert textures.sample("Floor", "light", points, [UP] * 2).min() > 0.95


def test_without_denoising_the_light_is_noisier_and_as_bright(scene):
    scenes.room()
    x, z = np.meshgrid(*[np.linspace(-0.8, 0.8, 20)] * 2)
    wall = np.column_stack((x.ravel(), np.ones(400), z.ravel())), [(0, -1, 0)] * 400
    smooth, noisy = (
        dagtex.bake(maps="light", resolution=24, samples=2, error=0, denoise=denoise)
        .sample("Shell", "light", *wall)
        .reshape(20, 20, 3)
        for denoise in (True, False)
    )
    assert np.abs(np.diff(noisy, 2, 0)).mean() > 1.5 * np.abs(np.diff(smooth, 2, 0)).mean()
    assert noisy.mean() == pytest.approx(smooth.mean(), rel=0.1)
