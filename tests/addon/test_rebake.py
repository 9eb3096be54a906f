import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.cycles.tracer import CyclesTracer
from support import arrays, scenes

LIGHT = {"maps": "light", "resolution": 6, "samples": 4}


@pytest.fixture
def traces(scene, monkeypatch):
    """Gains an item for each call of Cycles, in a room."""
    scenes.room()
    scenes.sky(0.2)
    calls, trace = [], CyclesTracer.trace
    monkeypatch.setattr(CyclesTracer, "trace", lambda *a: calls.append(1) or trace(*a))
    return calls


def principled_of(name):
    nodes = bpy.data.objects[name].data.materials[0].node_tree.nodes
    return next(node for node in nodes if node.type == "BSDF_PRINCIPLED")


def move_a_vertex():
    bpy.data.objects["Short"].data.vertices[0].co.z += 0.1


def test_light_is_reused_only_while_the_whole_scene_is_the_same(traces):
    first = dagtex.bake("Right", **LIGHT)
    traces.clear()
    bpy.data.objects["Tall"].select_set(True)
    assert np.array_equal(dagtex.bake("Right", **LIGHT).words, first.words)
    assert not traces
    for change in (
        lambda: setattr(bpy.data.lights[0], "energy", 5),
        lambda: setattr(bpy.data.objects["Area"].location, "x", 0.2),
        lambda: setattr(bpy.data.objects["Tall"].location, "x", 0.1),
        lambda: setattr(bpy.data.objects["Tall"], "visible_shadow", False),
        lambda: setattr(bpy.data.objects["Tall"], "hide_render", True),
        lambda: setattr(principled_of("Left").inputs[0], "default_value", (0, 0, 1, 1)),
        lambda: setattr(bpy.context.scene.cycles, "diffuse_bounces", 1),
        lambda: scenes.sky(2),
        move_a_vertex,
    ):
        change()
        traces.clear()
        dagtex.bake("Right", **LIGHT)
        assert traces


def test_chosen_objects_are_baked_into_an_earlier_file(scene, tmp_path):
    for name, x in (("Kept", -2), ("Repainted", 2)):
        scenes.mesh_object(name, arrays.box(), scenes.plain((1, 0, 0)), location=(x, 0, 0))
    scenes.sky()
    dagtex.bake(maps="base_color,light", resolution=12, samples=4).save(tmp_path / "a.dagtex")
    for name in ("Kept", "Repainted"):
        principled_of(name).inputs[0].default_value = (0, 1, 0, 1)
    scenes.sky(3)
    dagtex.bake("Repainted", into=tmp_path / "a.dagtex", samples=4).save(tmp_path / "a.dagtex")
    textures, top = dagtex.load(tmp_path / "a.dagtex"), ([(0, 0, 1)], [(0, 0, 1)])
    for name, color, light in (("Kept", (1, 0, 0), 1), ("Repainted", (0, 1, 0), 3)):
        assert textures.sample(name, "base_color", *top)[0] == pytest.approx(color)
        assert textures.sample(name, "light", *top) == pytest.approx(light, rel=0.15)
    with pytest.raises(dagtex.DagTexError, match="keeps the file's codec"):
        dagtex.bake("Kept", into=textures, codec="raw")
