"""Switchable lights, against bakes without groups."""

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cli.main import run
from dagtex.addon.scene.files import save_copy
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, cycles, scenes

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("tracer")]

UP = [(0, 0, 1)]


def bake(**options):
    return scenes.bake_lighting(**({"voxels": 1500, "probes": True} | options))


def picture(textures, **options):
    return linear_to_srgb(dagtex.preview(textures, size=(64, 48), **options).pixels[..., :3])


def test_groups_add_up_to_the_whole_and_switch_off_as_if_removed(scene, tmp_path):
    scenes.showroom()
    scenes.in_group("Sky", scene.world)
    bake(light_groups=True).save(tmp_path / "a.dagtex")
    grouped = dagtex.load(tmp_path / "a.dagtex")
    assert grouped.light_groups == ["Default", "Lamps", "Sky"]
    whole, dimmed = picture(grouped), picture(grouped, groups={"Lamps": 0, "Sky": 0.5})
    assert np.abs(whole - dimmed).mean() > 0.05
    assert np.abs(whole - picture(bake())).mean() < 0.01
    bpy.data.objects.remove(bpy.data.objects["Point"])
    bpy.data.objects["Glow"].data.materials[0] = scenes.plain((0, 0, 0))
    scenes.sky(0.15)
    without = bake()
    assert np.abs(dimmed - picture(without)).mean() < 0.01
    air = grouped.light_at([(0.6, -1, 0.5)], UP, groups={"Lamps": 0, "Sky": 0.5})
    assert air == pytest.approx(without.light_at([(0.6, -1, 0.5)], UP), rel=0.1)


def test_the_surfaces_of_four_rooms_cost_little_more_than_one_layer(scene, tmp_path):
    for number in range(4):
        scenes.mesh_object("Room", arrays.box()[:, ::-1], location=(2.2 * number, 0, 0))
        scenes.mesh_object("Crate", arrays.box(0.3), location=(2.2 * number, 0.2, -0.7))
        scenes.in_group(f"Room{number}", scenes.lamp("AREA", (2.2 * number, 0, 0.9), size=0.6))
    for name, groups in (("one", False), ("four", True)):
        bake(voxels=40_000, samples=4, probes=False, light_groups=groups).save(tmp_path / name)
    assert (tmp_path / "four").stat().st_size <= 1.5 * (tmp_path / "one").stat().st_size


def test_a_changed_lamp_rebakes_its_group_alone(scene):
    scenes.showroom()
    first, stages = bake(light_groups=True, samples=4), set()
    bpy.data.objects["Point"].location.x += 0.5
    second = bake(light_groups=True, samples=4, progress=lambda stage, *_: stages.add(stage))
    assert stages == {"surveying the scene", "baking Lamps"}
    assert np.array_equal(first.words, second.words)
    lights = (each.sample("Floor", "light", [(1.5, -1, 0)], UP) for each in (second, first))
    assert np.subtract(*lights).min() > 0.02


def test_the_command_line_bakes_updates_recompresses_and_shows_groups(scene, tmp_path, capfd):
    scenes.showroom()
    blend, out, image = (str(tmp_path / name) for name in ("a.blend", "a.dagtex", "a.exr"))
    save_copy(tmp_path / "a.blend")
    small = ["--preset", "light-draft", "--voxels", "500", "--samples", "4"]
    assert run(["bake", blend, "-o", out, *small, "--light-groups"]) == 0
    assert run(["bake", blend, "-o", out, "--update", "--objects", "Ball"]) == 0
    assert run(["recompress", out, "-o", out + "2", "--error", "20"]) == 0
    show = ["preview", out + "2", "--scene", blend, "-o", image, "--size", "32x24", "--group"]
    assert run([*show, "Default=0", "--group", "Lamps=0,1,0"]) == 0
    assert (cycles.load_pixels(image).max(axis=(0, 1)) > 0).tolist() == [False, True, False, True]
    assert run([*show, "Lams=0"]) == run([*show, "Lamps=-1"]) == 2
    assert "Lamps" in capfd.readouterr().err
