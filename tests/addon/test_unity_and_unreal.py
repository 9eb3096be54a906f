"""Neither engine can run here, so their glue is compiled against stand-ins for their libraries."""

import ast
import json
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

import dagtex
from support import cycles, engines, scenes
from support.readers import require_compiles, tool

pytestmark = pytest.mark.slow

STUBS = Path(__file__).parents[1] / "support" / "stubs"
HLSL = "-D", "-V", "--auto-map-bindings", "-e"


@pytest.fixture(params=["lighting", "textures", "shadows"])
def files(request, scene):
    scenes.lit_yard()
    if request.param == "lighting":
        return scenes.bake_lighting(voxels=500, samples=2, probes=True)
    shadows = dagtex.bake_shadows(resolution=64)
    return [dagtex.bake(resolution=8), shadows] if request.param == "textures" else shadows


def test_unitys_shaders_compile(files, tmp_path):
    engines.export(files, "unity", tmp_path)
    surface = (tmp_path / "DagTexSurface.hlsl").read_text()
    shaders = "".join((tmp_path / f"{n}.shader").read_text() for n in ("DagTex", "DagTexSky"))
    passes = re.findall(r"(?s)HLSLPROGRAM(.*?)ENDHLSL", shaders)
    keywords = "DAGTEX_BAKED_MATERIAL", "_CLUSTER_LIGHT_LOOP", "_DBUFFER", "DAGTEX_CUTS_OUT"
    for text, defined in ((passes[0], keywords), *((each, ["DAGTEX_MOVING"]) for each in passes)):
        vertex, fragment = re.findall(r"#pragma (?:vertex|fragment) (\w+)", text)
        text = re.sub(
            '#include "Packages.*', "", text.replace('#include "DagTexSurface.hlsl"', surface)
        )
        text = (
            "".join(f"#define {each}\n" for each in defined)
            + (STUBS / "urp.hlsl").read_text()
            + text
        )
        require_compiles(text, tmp_path, *HLSL, fragment, "-I.")
        require_compiles(text, tmp_path, *HLSL, vertex, "-I.", "-S", "vert")


def test_unity_gets_the_sun(scene, tmp_path):
    scenes.mesh_object("Floor", scenes.square())
    scenes.lamp("SUN", direction=(0, 0.6, -0.8), energy=np.pi, angle=0.01)
    dagtex.export(scenes.bake_lighting(voxels=500, samples=2), "unity", tmp_path)
    sun = json.loads((tmp_path / "dagtex.json").read_text())["sun"]
    assert [sun["lamp"], *sun["toward"], *sun["light"]] == pytest.approx(
        [0, 0, 0.8, 0.6, 1, 1, 1], abs=1e-4
    )


def test_unitys_scripts_compile(scene, tmp_path):
    scenes.lit_yard()
    textures = scenes.bake_lighting(voxels=500, samples=2)
    engines.export(textures, "unity", tmp_path / "a")
    engines.export(textures, "unity", tmp_path / "b", lightmap_uv=True, lightmap_size=64)
    sources = [STUBS / "Unity.cs", *tmp_path.glob("*/*.cs")]
    assert len(sources) == 4
    for flags in ([], ["-define:UNITY_EDITOR"]):
        command = [tool("mcs"), "-target:library", "-out:glue.dll", *flags, *sources]
        subprocess.run(command, cwd=tmp_path, check=True)


def test_unreals_custom_node_compiles(files, tmp_path):
    engines.export(files, "unreal", tmp_path)
    script = ast.parse((tmp_path / "import_dagtex.py").read_text())
    body = next(n.value.value for n in script.body if ast.unparse(n).startswith("BODY"))
    # glslang takes no types inside a struct, so here the reader stands at the top level.
    body = body.replace("dagtex.", "").replace("DagTexReader::", "")
    reader = (tmp_path / "DagTex.ush").read_text()
    text = f"{(STUBS / 'unreal.hlsl').read_text()}{reader}\nfloat3 main() : SV_Target {{ {body} }}"
    require_compiles(text, tmp_path, *HLSL, "main")


def test_unreal_gets_the_words_and_names_that_no_importer_changes(scene, tmp_path):
    scenes.troupe()
    textures = dagtex.bake(resolution=8)
    dagtex.export(textures, "unreal", tmp_path, layout="compact")
    rows = np.rint(255 * cycles.load_pixels(tmp_path / "dagtex.tga")[::-1]).astype(np.uint8)
    assert rows.tobytes().startswith(textures.words.tobytes())
    nodes = json.loads((tmp_path / "dagtex.json").read_text())["nodes"]
    number = [each["name"] for each in nodes].index("Twin.001 é-col")
    assert f'"Twin_001___col_dt{number}"'.encode() in (tmp_path / "scene.glb").read_bytes()
