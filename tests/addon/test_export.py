import json
import re
import struct
import subprocess

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.scene.files import open_scene
from support import arrays, cycles, engines, scenes
from support.readers import require_compiles, tool

SIZE = (200, 150)
ODD_NAME = "</script>\"é/\\'ü"


@pytest.fixture
def bakes(scene):
    """Textures and shadows of a floor, a ball, its mirrored twin and a posed, skinned bar."""
    material = scenes.painted(0.7)
    material.use_backface_culling = True
    scenes.mesh_object("Floor", scenes.square(2.5)[:, ::-1], material)
    first = scenes.mesh_object(ODD_NAME, arrays.ball(2) * 0.7, material, location=(-1, 0.3, 0.8))
    first.data.shade_smooth()
    scenes.link(
        "Twin", first.data, location=(1, 0.5, 0.8), scale=(-1, 1, 0.7), rotation_euler=(0, 1, 2)
    )
    scenes.bent_bar(material)
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866))
    scenes.camera((2, -6, 5), (0, 0, 0.3))
    textures = dagtex.bake(maps="base_color,ao", resolution=48, samples=2)
    return [textures, dagtex.bake_shadows(resolution=256)]


def glb_document(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@pytest.mark.parametrize("engine", ["three", "panda3d"])
def test_real_engines_show_what_the_preview_does(bakes, tmp_path, engine):
    dagtex.export(bakes, engine, tmp_path)
    picture = getattr(engines, f"{engine}_picture")(tmp_path, SIZE, "combined")
    assert engines.psnr_against_preview(picture, bakes) >= 38


def test_three_lights_a_baked_floor_and_shadows_it(scene, tmp_path):
    scenes.mesh_object("Floor", scenes.square(4), scenes.plain((0.6, 0.2, 0.1)))
    scenes.mesh_object("Roof", scenes.square(4, 9), location=(4, 0, 0))
    scenes.lamp("SUN", energy=np.pi)
    scenes.camera((0, 0, 5))
    files = [dagtex.bake(["Floor"], resolution=4, error=0), dagtex.bake_shadows(resolution=256)]
    dagtex.export(files, "three", tmp_path)
    picture = engines.three_picture(tmp_path, (32, 32), "lit")
    assert picture[16, 8, :3] == pytest.approx((0.798, 0.485, 0.349), abs=0.03)
    assert picture[16, 24].tolist() == [0, 0, 0, 1]


def test_the_viewer_page_draws_a_volume(scene, tmp_path):
    dagtex.export(dagtex.compress_volume(arrays.cloud(), error=0.01), "three", tmp_path)
    engines.add_three(tmp_path)
    report = """renderer.setSize(64, 64); renderer.render(scene, camera);
        const gl = renderer.getContext(), pixels = new Uint8Array(4 * 64 * 64);
        gl.readPixels(0, 0, 64, 64, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
        fetch("/", { method: "POST", body: pixels });</script></html>"""
    page = (tmp_path / "index.html").read_text()
    (tmp_path / "page.html").write_text(page[: page.rindex("</script>")] + report)
    alpha = np.frombuffer(engines.browse(tmp_path, "page.html"), np.uint8).reshape(64, 64, 4)[
        ..., 3
    ]
    assert (alpha[32, 32], alpha[0, 0]) == (pytest.approx(253, abs=3), 0)


def test_the_c_example_reads_what_python_does(bakes, tmp_path):
    dagtex.export(bakes, "generic", tmp_path)
    compile_line = [tool("gcc"), "-std=c99", "-Wall", "-Werror", "example.c", "-oexample", "-lm"]
    subprocess.run(compile_line, cwd=tmp_path, check=True)
    textures, shadows = bakes
    point, normal = (-0.6, 0.6, 0), (0, 0, 1)
    arguments = map(str, (textures.objects.index("Floor"), *point, *normal))
    lines = subprocess.check_output(["./example", *arguments], cwd=tmp_path, text=True).splitlines()
    color, _, shadow = (np.array(line.split()[1:], float) for line in lines)
    assert color == pytest.approx(
        textures.sample("Floor", "base_color", [point], [normal])[0], abs=1e-4
    )
    assert shadow == shadows.visibility("Sun", [point], [normal]) == 0


GODOT_BUILT_INS = """#version 300 es
precision highp float; precision highp int; precision highp sampler2D;
vec3 VERTEX, NORMAL, ALBEDO, EMISSION; float AO, ROUGHNESS, METALLIC; bool FRONT_FACING;
mat4 MODEL_MATRIX, VIEW_MATRIX; mat3 MODEL_NORMAL_MATRIX;
"""


def as_whole_shader(engine, folder):
    if engine == "godot":
        text = (folder / "dagtex.gdshader").read_text()
        text = text.replace(
            '#include "dagtex.gdshaderinc"', (folder / "dagtex.gdshaderinc").read_text()
        )
        text = re.sub(
            r"(?m)^(shader_type|render_mode).*|^varying | : filter_\w+, \w+| = -1(?=;\nuniform)",
            "",
            text,
        )
        return f"{GODOT_BUILT_INS}{text}void main() {{ vertex(); fragment(); }}", []
    flags = ["-D", "-V", "-e", "main"]
    start = "float4 main(float3 p : TEXCOORD0) : SV_Target {"
    if engine == "unity":
        calls = """float3 a, b, c, d, e; float f, g;
            DagTex_float(p, p, a, f, b, c, d, e); DagTexShadow_float(p, p, 0, g);"""
        return (
            f"{(folder / 'DagTex.hlsl').read_text()}{start}{calls} return float4(a, g); }}",
            flags,
        )
    call = "float4 a; float3 e; return float4(DagTex(w, 0, (float3x4)1, p, p, p, p, a, e), 1); }"
    return f"Texture2D w;\n{(folder / 'DagTex.ush').read_text()}{start}{call}", flags


@pytest.mark.parametrize("engine", ["godot", "unity", "unreal"])
def test_glslang_compiles_the_other_engines_shaders(bakes, tmp_path, engine):
    dagtex.export(bakes, engine, tmp_path)
    text, flags = as_whole_shader(engine, tmp_path)
    require_compiles(text, tmp_path, *flags)
    if engine == "unreal":
        rows = np.rint(255 * cycles.load_pixels(tmp_path / "dagtex.tga")[::-1]).astype(np.uint8)
        assert rows.tobytes().startswith(bakes[0].words.tobytes())


def test_plain_gltf_renders_like_the_bake(bakes, tmp_path):
    textures = dagtex.bake(resolution=100, error=2)
    expected = dagtex.preview(textures, size=SIZE).pixels
    dagtex.export(textures, "gltf", tmp_path)
    open_scene(tmp_path / "scene.glb")
    scenes.camera((2, -6, 5), (0, 0, 0.3))
    cycles.emit_input()
    assert np.median(cycles.srgb_distances(expected, cycles.render(SIZE))) < 5


def test_names_stay_text_and_the_users_files_and_scene_stay_theirs(bakes, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    before = [len(getattr(bpy.data, kind)) for kind in ("objects", "meshes", "materials", "scenes")]
    for _ in range(2):
        files = dagtex.export(bakes, "three", tmp_path)
    assert before == [
        len(getattr(bpy.data, kind)) for kind in ("objects", "meshes", "materials", "scenes")
    ]
    assert ODD_NAME in json.loads((tmp_path / "dagtex.json").read_text())["objects"]
    node = next(n for n in glb_document(tmp_path / "scene.glb")["nodes"] if n["name"] == ODD_NAME)
    assert node["extras"]["dagtex"]["object"] == bakes[0].objects.index(ODD_NAME)
    assert not any(b'</script>"' in path.read_bytes() for path in files if path.suffix != ".glb")
    (tmp_path / "index.html").write_text("edited")
    with pytest.raises(dagtex.DagTexError, match=r"index\.html was not written by DagTex"):
        dagtex.export(bakes, "three", tmp_path)
    assert [(tmp_path / name).read_text() for name in ("notes.txt", "index.html")] == [
        "mine",
        "edited",
    ]


@pytest.fixture
def lighting(scene):
    scenes.lit_yard()
    return scenes.bake_lighting()


@pytest.mark.parametrize("engine", ["three", "panda3d"])
def test_real_engines_show_a_lighting_bake_on_its_own_materials(lighting, tmp_path, engine):
    dagtex.export(lighting, engine, tmp_path)
    picture = getattr(engines, f"{engine}_picture")(tmp_path, SIZE, "combined")
    assert engines.psnr_against_preview(picture, lighting, antialias=1) >= 32


def test_every_other_export_of_a_lighting_bake_has_its_materials(lighting, tmp_path):
    dagtex.export(lighting, "gltf", tmp_path / "gltf")
    assert len(glb_document(next((tmp_path / "gltf").glob("*.glb")))["images"]) >= 2
    for engine in ("godot", "unity", "unreal"):
        dagtex.export(lighting, engine, tmp_path / engine)
        text, flags = as_whole_shader(engine, tmp_path / engine)
        require_compiles(text, tmp_path / engine, *flags)
