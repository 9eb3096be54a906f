"""A new layer takes one entry and one recipe, and a release that lacks them still reads it."""

import json
import subprocess

import numpy as np
import pytest

import dagtex
from dagtex.addon.materials.recipes import RECIPES, from_input
from dagtex.core.model.layers import LAYERS, MAPS, Encoding, Layer
from support import arrays, scenes
from support.readers import tool

TOP = [(0, 0, 1)], [(0, 0, 1)]


@pytest.fixture
def coated(scene, tmp_path):
    """A bake from a DagTex with one more layer, of a direct material and one that needs Cycles."""
    scenes.mesh_object("Direct", arrays.box(), scenes.plain((0.5, 0, 0), **{"Coat Weight": 0.25}))
    material, tree, bsdf = scenes.principled()
    power = tree.nodes.new("ShaderNodeMath")
    power.operation, power.inputs[0].default_value, power.inputs[1].default_value = "POWER", 0.8, 2
    tree.links.new(power.outputs[0], bsdf.inputs["Coat Weight"])
    scenes.mesh_object("Procedural", arrays.box(), material, location=(4, 0, 0))
    scenes.camera((0, 0, 4))
    with pytest.MonkeyPatch.context() as later:
        for layers in (LAYERS, MAPS):
            later.setitem(layers, "coat", Layer("coat", 20, 1, Encoding.LINEAR))
        later.setitem(RECIPES, "coat", from_input("Coat Weight", 0.0))
        dagtex.bake(maps="coat,base_color", resolution=12, error=0).save(tmp_path / "a.dagtex")
    return dagtex.load(tmp_path / "a.dagtex")


def test_it_is_sampled_shown_and_recompressed_by_what_the_file_says(coated):
    assert coated.maps == ["coat", "base_color"]
    for textures in (coated, dagtex.recompress(coated, error=0, codec="png")):
        found = [textures.sample(name, "coat", *TOP) for name in ("Direct", "Procedural")]
        assert np.ravel(found) == pytest.approx([0.25, 0.64], abs=0.005)
    picture = dagtex.preview(coated, map="coat", size=(9, 9))
    assert picture.pixels[4, 4] == pytest.approx((0.25, 0.25, 0.25, 1), abs=0.005)
    with pytest.raises(dagtex.DagTexError, match="update DagTex"):
        dagtex.bake("Direct", into=coated)


def test_the_exported_reader_finds_it(coated, tmp_path):
    dagtex.export(coated, "generic", tmp_path)
    kind = json.loads((tmp_path / "dagtex.json").read_text())["views"]["coat"]
    program = f"""
        #include <stdio.h>
        #include "dagtex.h"
        static uint b[1 << 20];
        int main() {{
            fread(b, 4, 1 << 20, fopen("dagtex.bin", "rb"));
            dt_query q = dt_query_at(b, 0, dt_v3(0, 0, 1), dt_v3(0, 0, 1));
            printf("%f %f %d", dt_sample(b, q, dt_find_layer(b, {kind})).x,
                   dt_show(dt_sample_surface(b, q), q, {kind}, 1).y, dt_find_layer(b, DT_SHOW_AO));
        }}"""
    command = [tool("gcc"), "-xc", "-", "-oread", "-lm"]
    subprocess.run(command, input=program, text=True, cwd=tmp_path, check=True)
    printed = subprocess.check_output("./read", cwd=tmp_path).split()
    assert list(map(float, printed)) == pytest.approx([0.25, 0.25, -1], abs=0.005)
