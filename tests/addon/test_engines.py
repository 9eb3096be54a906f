"""Exports in real three.js, Panda3D and Godot, against the preview or against Cycles."""

import json

import bpy
import numpy as np
import pytest

import dagtex
from dagtex.core.model.srgb import linear_to_srgb
from support import arrays, cycles, engines, scenes
from support.godot import RENDERERS, installed_godot

pytestmark = pytest.mark.slow

SIZE = (200, 150)


class Engine:
    """One way to draw an export. For Godot, `name` is that of a renderer."""

    def __init__(self, name, folder, godot=None):
        self.name, self.folder, self._godot = name, folder, godot

    def picture(self, files, view="combined", scripts=None, **options):
        """`scripts` may have one for `three` and one for `godot`, which change the scene."""
        engine = "godot" if self._godot else self.name
        engines.export(files, engine, self.folder, **options)
        if self._godot:
            return self._godot.picture(SIZE, self.name, prepare=(scripts or {}).get(engine, "pass"))
        if engine == "three":
            return engines.three_picture(self.folder, SIZE, view, (scripts or {}).get(engine, ""))
        return engines.panda3d_picture(self.folder, SIZE, view)

    def psnr(self, files, **options):
        return engines.psnr_against_preview(self.picture(files, **options), files, antialias=1)


@pytest.fixture
def engine(request, scene, tmp_path):
    scene.view_settings.view_transform = "Standard"
    scene.render.resolution_x, scene.render.resolution_y = SIZE
    if request.param in RENDERERS:
        with installed_godot() as godot:
            yield Engine(request.param, godot.project, godot)
    else:
        pytest.importorskip("gltf") if request.param == "panda3d" else engines.node_modules()
        yield Engine(request.param, tmp_path)


def in_engines(*names):
    return pytest.mark.parametrize("engine", names, indirect=True)


@in_engines("three", "panda3d", "forward_plus")
def test_textures_and_shadows_on_mirrored_skinned_and_oddly_named_objects(engine):
    scenes.troupe("</script>\"é/\\'ü")
    textures = dagtex.bake(maps="base_color,ao", resolution=48, samples=2)
    assert engine.psnr([textures, dagtex.bake_shadows(resolution=256)]) >= 38


@pytest.mark.parametrize(
    ("engine", "script"),
    [
        ("three", ""),
        ("three", "renderer.extensions.has = (name) => !name.includes('bptc');"),
        ("gl_compatibility", ""),
    ],
    indirect=["engine"],
    ids=["three", "three with no BC7", "godot"],
)
def test_compressed_tiles_and_their_memory(engine, script, caplog):
    scenes.mesh_object("Ball", arrays.ball(), scenes.painted(0.7)).data.shade_smooth()
    scenes.sky()
    scenes.camera((0, -3, 0))
    textures = dagtex.bake(maps="base_color,light", voxels=150_000, samples=2)
    with caplog.at_level("INFO"):
        assert engine.psnr(textures, scripts={"three": script}) >= 38
    description = json.loads((engine.folder / "dagtex.json").read_text())
    assert description["map_atlas_height"] and description["gpu_bytes"] <= 5 * textures.voxels
    assert "on the GPU" in caplog.text


@pytest.mark.parametrize(
    ("engine", "layout"),
    [*((each, "fast") for each in ("three", "panda3d", *RENDERERS[1:])), ("mobile", "compact")],
    indirect=["engine"],
)
def test_a_lighting_bake_on_its_own_materials(engine, layout):
    scenes.showroom()
    assert engine.psnr(scenes.bake_lighting(samples=8, probes=True), layout=layout) >= 35


@in_engines("three", "panda3d", "gl_compatibility")
def test_double_sided_and_split_objects(engine):
    textures = dagtex.bake(object_options=scenes.awkward_pair(), resolution=16, error=1)
    assert engine.psnr(textures, view="base_color", layout="offsets") >= 38


@in_engines("gl_compatibility")
def test_the_world_lights_what_the_lamps_of_a_prop_leave_in_shadow(engine):
    metal = scenes.principled(Metallic=1, Roughness=0.3)[0]
    for x, material in ((-1.1, scenes.plain((0.8,) * 3)), (1.1, metal)):
        scenes.mesh_object("Ball", arrays.ball(), material, location=(x, 0, 0))
    scenes.lamp("SUN", direction=(0, -1, 0), energy=2)
    scenes.sky((0.1, 0.3, 0.6))
    scenes.camera((0, -7, 0))
    expected = linear_to_srgb(cycles.render(SIZE, 8)[..., :3])
    picture = engine.picture(dagtex.bake(maps="base_color,orm", resolution=32))
    for middle in (np.s_[70:80, 50:60, :3], np.s_[70:80, 140:150, :3]):
        found, wanted = (each[middle].mean(axis=(0, 1)) for each in (picture, expected))
        assert found == pytest.approx(wanted, abs=0.03) and found.min() > 0.2


@in_engines("gl_compatibility")
def test_baked_normals_of_a_mesh_that_is_inside_out_face_the_eye(engine):
    for x, sides in ((-1.1, "single"), (1.1, "double")):
        scenes.mesh_object(
            sides, arrays.ball()[:, ::-1], scenes.plain((0.8,) * 3), location=(x, 0, 0)
        )
    scenes.lamp("SUN", direction=(0, 1, 0), energy=2)
    scenes.camera((0, -7, 0))
    options = {each: dagtex.ObjectOptions(sides=each) for each in ("single", "double")}
    textures = dagtex.bake(maps="base_color,normal", resolution=60, object_options=options)
    expected = linear_to_srgb(cycles.render(SIZE, 4)[..., :3])
    # Godot biases its shadows along the mesh's own normals, which gives such a mesh acne.
    script = (
        'for own in main.find_children("*", "Light3D", true, false): own.shadow_enabled = false'
    )
    picture = engine.picture(textures, scripts={"godot": script})
    assert np.abs(picture - expected)[expected > 0.5].mean() < 0.05


@in_engines("three", "gl_compatibility")
def test_shadows_alone(engine):
    scenes.troupe()
    for each in bpy.data.meshes:
        each.materials[0] = scenes.plain((0.8, 0.8, 0.8))
    assert engine.psnr(dagtex.bake_shadows(resolution=512)) >= 35


@in_engines("three", "forward_plus")
def test_light_groups_and_an_object_that_was_not_baked(engine):
    scenes.showroom()
    textures = scenes.bake_lighting(samples=8, probes=True, light_groups=True)
    scenes.mesh_object("Visitor", arrays.ball(1) * 0.5, location=(1, -1.2, 0.8))
    scripts = {
        "three": "dagtex.groups = { Default: 0.5, Lamps: [3, 0, 1] };",
        "godot": """main.get_node("Level").set_light_group("Default", 0.5)
main.get_node("Level").set("light_groups/Lamps", Color(3, 0, 1))
main.get_node("Level").moving_shadows = false""",
    }
    picture, groups = (
        engine.picture(textures, scripts=scripts),
        {"Default": 0.5, "Lamps": (3, 0, 1)},
    )
    assert engines.psnr_against_preview(picture, textures, antialias=1, groups=groups) >= 35


@in_engines("three", "forward_plus")
def test_each_kind_of_lamp_is_as_bright_as_in_cycles(engine):
    scenes.mesh_object("Floor", scenes.square(30), scenes.plain((0.6, 0.6, 0.6)))
    scenes.lamp("SUN", direction=(0.5, 0, -1), energy=0.2)
    for x, kind, color in (
        (-2, "POINT", (1, 0, 0)),
        (0, "SPOT", (0, 1, 0)),
        (2, "AREA", (0, 0, 1)),
    ):
        scenes.lamp(kind, (x, 0, 1.5), energy=8 if kind == "AREA" else 30, color=color)
    scenes.camera((0, 0, 9))
    picture = engine.picture(dagtex.bake(resolution=4, error=0), view="lit")
    expected = linear_to_srgb(cycles.render(SIZE, 16))
    for column in (38, 100, 162):  # under each lamp
        spot = np.s_[72:78, column - 3 : column + 3, :3]
        assert picture[spot].mean((0, 1)) == pytest.approx(expected[spot].mean((0, 1)), abs=0.04)


@in_engines("three", "forward_plus")
@pytest.mark.parametrize("away", [0, 20])
def test_an_ordinary_lightmap_in_the_engines_own_material(engine, away):
    scenes.lit_yard()
    for each in bpy.context.scene.objects:  # far enough for the world's origin to be out of view
        each.location.x += away
    bpy.data.objects["Floor"].data.materials[0] = scenes.plain((0.5, 0.6, 0.7))
    assert engine.psnr(scenes.bake_lighting(samples=8), lightmap_uv=True, lightmap_size=256) >= 30


@in_engines("three")
def test_the_engines_own_light_takes_the_baked_shadow(engine):
    scenes.mesh_object("Floor", scenes.square(4), scenes.plain((0.6, 0.2, 0.1)))
    scenes.mesh_object("Roof", scenes.square(4, 9), location=(4, 0, 0))
    scenes.lamp("SUN", energy=np.pi)
    scenes.camera((0, 0, 5))
    files = [dagtex.bake(["Floor"], resolution=4, error=0), dagtex.bake_shadows(resolution=256)]
    picture = engine.picture(files, "lit")
    assert picture[75, 50, :3] == pytest.approx((0.798, 0.485, 0.349), abs=0.03)
    assert picture[75, 150].tolist() == [0, 0, 0, 1]


@in_engines("three", "forward_plus")
def test_a_tinted_pane_tinted_glass_and_sheen(engine):
    scenes.mesh_object("Floor", scenes.square(3), scenes.plain((0.8, 0.8, 0.8)))
    glass = {"Transmission Weight": 1, "Roughness": 0}
    for x, material in (
        (-1.2, scenes.shader("BsdfTransparent", color=(0.9, 0.3, 0.1, 1))),
        (0, scenes.plain((0.3, 0.9, 0.5), **glass)),
        (1.2, scenes.plain((0.02, 0.02, 0.1), **{"Sheen Weight": 1, "Sheen Roughness": 0.9})),
    ):
        slab = arrays.box() * (0.5, 0.5, 0.005)
        sheet = scenes.mesh_object("Slab", slab, material, location=(x, 0, 0.3))
        sheet.visible_shadow = sheet.visible_diffuse = False
    scenes.sky()
    scenes.camera((0, -3, 4.5))
    picture = engine.picture(scenes.bake_lighting(samples=8, probes=True), view="lit")
    expected = linear_to_srgb(cycles.render(SIZE, 16))
    for column in (35, 100, 165):
        spot = np.s_[81:87, column - 3 : column + 3, :3]
        assert picture[spot].mean((0, 1)) == pytest.approx(expected[spot].mean((0, 1)), abs=0.12)
