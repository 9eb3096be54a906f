"""The light in the air, reflections, glass and the sky, against Cycles."""

from dataclasses import replace

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.core.model.arrays import unit
from support import arrays, cycles, scenes
from support.scenes import bake_lighting

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("tracer")]

SIZE = (64, 48)


def test_the_air_above_a_floor_has_that_floors_light(scene):
    scenes.room()
    scenes.lamp("POINT", (0.5, -0.6, 0.2), energy=4, shadow_soft_size=0.01)
    textures = bake_lighting(probes=True)
    scenes.camera((0, 0, 0.9), (0, 0, -1), type="ORTHO", ortho_scale=1.9).rotation_euler = 0, 0, 0
    for name in ("Tall", "Short"):
        bpy.data.objects[name].visible_camera = False
    cycles.whiten_for_camera()
    expected = cycles.render((16, 16), 256)[..., :3].mean(axis=2).ravel()
    y, x = (np.indices((16, 16)).reshape(2, -1) - 7.5) * 1.9 / 16
    points = np.column_stack((x, y, 0 * x - 0.95))
    found = textures.light_at(points, 0 * points + (0, 0, 1))
    assert (found.dtype, found.shape) == (np.float32, (256, 3))
    is_open = expected > 0.01  # and not under a box
    assert np.median(np.abs(found.mean(axis=1)[is_open] / expected[is_open] - 1)) < 0.2


@pytest.mark.parametrize("turn", [(0, 0, 0.5), (0.3, 0.4, 0.9)])
def test_no_light_leaks_into_the_air_of_a_sealed_hut(scene, turn):
    shell = np.concatenate((arrays.box(1.005), arrays.box(1)[:, ::-1]))
    hut = scenes.mesh_object("Hut", shell, location=(0, 0, 1.8), rotation_euler=turn)
    scenes.mesh_object("Ground", scenes.square(5))
    scenes.sky()
    textures, rng = bake_lighting(voxels=20_000, samples=4, probes=True), np.random.default_rng(0)
    local, normals = rng.uniform(-0.99, 0.99, (4000, 3)), unit(rng.normal(size=(4000, 3)))
    inside = local @ np.array(hut.matrix_world)[:3, :3].T + hut.location
    assert np.quantile(textures.light_at(inside, normals), 0.99) <= 0.02
    assert textures.light_at([(3, 3, 2)], [(0, 0, 1)]) == pytest.approx(1, abs=0.15)


def test_the_air_needs_probes(scene):
    scenes.lit_yard()
    with pytest.raises(dagtex.DagTexError, match="no light in the air"):
        bake_lighting(voxels=100, samples=1).light_at([(0, 0, 1)], [(0, 0, 1)])


def picture_error(textures):
    ours = dagtex.preview(textures, size=SIZE, antialias=1, sky=False).pixels
    reference = cycles.render(SIZE, 64)
    return (
        np.abs(ours - reference)[..., :3].clip(0, 1).mean() / reference[..., :3].clip(0, 1).mean()
    )


@pytest.mark.parametrize("roughness", [0.05, 0.4])
def test_metal_reflects_its_room(scene, roughness):
    colors = (
        (0.2, 0.6, 0.2),
        (0.8, 0.1, 0.1),
        (0.7, 0.7, 0.7),
        (0.2, 0.3, 0.8),
        (0.5, 0.5, 0.5),
        (1, 1, 1),
    )
    for wall, color in zip(np.split(arrays.box(2), 6), colors, strict=True):
        glow = {"Emission Color": (*color, 1), "Emission Strength": 0.4}
        scenes.mesh_object("Wall", wall, scenes.plain((0.3, 0.3, 0.3), **glow))
    metal = scenes.plain((0.9, 0.8, 0.6), Metallic=1, Roughness=roughness)
    scenes.mesh_object("Ball", arrays.ball(3) * 0.3, metal).data.shade_smooth()
    scenes.camera((0, -1.2, -0.3), lens=80)
    textures = bake_lighting(probes=True)
    errors = [picture_error(each) for each in (textures, replace(textures, reflections=None))]
    assert errors[0] < 0.06 < errors[1] / 2


def test_a_sharp_lamp_makes_the_highlight_of_cycles(scene):
    glossy = scenes.plain((0.02, 0.02, 0.02), **{"Specular IOR Level": 0.5, "Roughness": 0.35})
    scenes.mesh_object("Floor", scenes.square(9), glossy)
    scenes.lamp("POINT", (0, 2, 2), energy=100, shadow_soft_size=0.01)
    scenes.camera((0, -2, 2))
    assert picture_error(bake_lighting(voxels=300)) < 0.08


def test_the_sky_shows_through_glass(scene):
    inputs = {"Transmission Weight": 1, "Roughness": 0, "Specular IOR Level": 0.5}
    scenes.mesh_object("Pane", arrays.box() * (1, 0.01, 1), scenes.plain((1, 1, 1), **inputs))
    scenes.sky(0.6)
    scenes.camera((1, -4, 0))
    pixels = dagtex.preview(bake_lighting(voxels=300, probes=True), size=SIZE).pixels
    assert pixels[..., :3] == pytest.approx(0.6, abs=0.06)


def test_blenders_own_light_probes_place_the_reflections(scene):
    scenes.room()
    for x in (-0.7, 0, 0.7):
        scenes.link("Probe", bpy.data.lightprobes.new("Probe", "SPHERE"), location=(x, -0.5, 0.5))
    assert bake_lighting(voxels=300, samples=2, probes=True).info()["reflection_probes"] == 3
