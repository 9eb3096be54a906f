"""What every export holds. `test_engines.py` draws them."""

import json
import struct
import subprocess

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.addon.scene.files import open_scene
from support import cycles, engines, scenes
from support.readers import tool

SIZE = (200, 150)
ODD_NAME = "</script>\"é/\\'ü"


@pytest.fixture
def bakes(scene):
    scenes.troupe(ODD_NAME)
    textures = dagtex.bake(maps="base_color,ao", resolution=48, samples=2)
    return [textures, dagtex.bake_shadows(resolution=256)]


def glb_document(path):
    data = path.read_bytes()
    return json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])


@pytest.mark.parametrize("layout", ["fast", "compact"])
def test_the_c_example_reads_what_python_does(bakes, tmp_path, layout):
    engines.export(bakes, "generic", tmp_path, layout=layout)
    compile_line = [tool("gcc"), "-std=c99", "-Wall", "-Werror", "example.c", "-oexample", "-lm"]
    subprocess.run(compile_line, cwd=tmp_path, check=True)
    textures, shadows = bakes
    point, normal = (-0.6, 0.6, 0), (0, 0, 1)
    arguments = map(str, (textures.objects.index("Floor"), *point, *normal))
    lines = subprocess.check_output(["./example", *arguments], cwd=tmp_path, text=True).splitlines()
    color, _, shadow = (np.array(line.split()[1:], float) for line in lines)
    assert color == pytest.approx(
        textures.sample("Floor", "base_color", [point], [normal])[0],
        abs=2 / 255 if layout == "fast" else 1e-4,  # a tile is resampled
    )
    assert shadow == shadows.visibility("Sun", [point], [normal]) == 0


def test_plain_gltf_renders_like_the_bake(bakes, tmp_path):
    textures = dagtex.bake(resolution=100, error=2)
    expected = dagtex.preview(textures, size=SIZE).pixels
    engines.export(textures, "gltf", tmp_path)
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


def test_plain_gltf_of_a_lighting_bake_has_its_materials(scene, tmp_path):
    scenes.lit_yard()
    engines.export(scenes.bake_lighting(samples=4), "gltf", tmp_path)
    expected = cycles.render((48, 48), 64)
    open_scene(tmp_path / "scene.glb")
    scenes.camera((1, -5, 4), (0, 0, 0.2))
    found, expected = cycles.shared_pixels(cycles.render((48, 48)), expected)
    assert found.mean() == pytest.approx(expected.mean(), rel=0.1)
    hues = [each / (each.sum(axis=1, keepdims=True) + 1e-6) for each in (found, expected)]
    assert np.abs(np.subtract(*hues)).mean() < 0.05 * np.abs(hues[1] - 1 / 3).mean()


def test_a_bake_that_no_texture_can_hold_is_refused(bakes, tmp_path, monkeypatch):
    monkeypatch.setattr("dagtex.core.gpu.buffer._LARGEST_SIDE", 64)
    with pytest.raises(dagtex.DagTexError, match="larger than a GPU texture"):
        dagtex.export(bakes, "godot", tmp_path)
    assert not [*tmp_path.iterdir()]


def test_an_object_that_was_not_baked_keeps_its_keyframes(scene, tmp_path):
    scenes.lit_yard()
    ball = bpy.data.objects["Ball"]
    for frame in (1, 9):
        ball.location.x = frame / 9
        ball.keyframe_insert("location", frame=frame)
    engines.export(scenes.bake_lighting(["Floor"], voxels=100, samples=1), "three", tmp_path)
    document = glb_document(tmp_path / "scene.glb")
    (channel,) = document["animations"][0]["channels"]
    node = document["nodes"][channel["target"]["node"]]
    assert node["name"] == "Ball" and "mesh" in node
