"""What a game does with an exported level, in real Godot."""

import bpy
import pytest

import dagtex
from support import arrays, courtyard, engines, scenes
from support.courtyard import SHADED, SIZE, STAND, SUNNY, UNDER_WALL, color_at, psnr
from support.godot import RENDERERS, installed_godot

pytestmark = pytest.mark.slow

FIGURE = """var level: Node3D = main.get_node("Level")
await shot()
var cloth := StandardMaterial3D.new()
var box := BoxMesh.new()
box.size = Vector3(0.5, 1.2, 0.5)
box.material = cloth
var figure := added(main, MeshInstance3D.new(), {"mesh": box, "position": Vector3(1, 0.6, 0)})
await shot()
"""
TORCH = """var torch := added(main, OmniLight3D.new(), {"position": Vector3(-1.4, 0.5, 0), "omni_range": 1.2})
await shot()
torch.free()
"""
MOVED = """var whole := Transform3D(Basis(Vector3.UP, 2.0), Vector3(40, 7, -25))
for node: Node3D in [level, figure, main.get_node("Camera")]:
	node.transform = whole * node.transform
await shot()
var second: Node3D = added(main, load("res://level.tscn").instantiate(), {"position": Vector3(-90, 0, 0)})
facts.programs = root.get_meta("dagtex_programs", {}).size()
await shot()
second.free()
"""
OTHER_KINDS = """box.size = Vector3.ONE * 0.4
figure.position = Vector3(-1.7, 0.2, 2)
cloth.albedo_color = Color.RED
var own := ShaderMaterial.new()
var code := Shader.new()
code.code = "shader_type spatial; void fragment() { ALBEDO = vec3(0.8); }"
own.shader = code
added(level, MeshInstance3D.new(), {"mesh": box, "material_override": own, "position": Vector3(-1.7, 0.2, 1)})
added(root, CSGBox3D.new(), {"size": box.size, "position": Vector3(-1.7, 0.2, -1)})
var many := MultiMesh.new()
many.transform_format = MultiMesh.TRANSFORM_3D
many.mesh = box
many.instance_count = 1
many.set_instance_transform(0, Transform3D.IDENTITY)
added(main, MultiMeshInstance3D.new(), {"multimesh": many, "position": Vector3(-1.7, 0.2, -2)})
"""


@pytest.fixture
def godot(scene):
    with installed_godot() as found:
        courtyard.build()
        yield found


def require_one_shadow(bare, with_figure):
    """It takes the sun away as the wall does, and changes nothing else."""
    assert color_at(bare, SHADED).mean() > color_at(bare, UNDER_WALL).mean() + 0.25
    assert color_at(with_figure, SHADED) == pytest.approx(color_at(bare, UNDER_WALL), abs=0.06)
    for point in (SUNNY, UNDER_WALL):
        assert color_at(with_figure, point) == pytest.approx(color_at(bare, point), abs=0.005)


@pytest.mark.parametrize("renderer", RENDERERS)
def test_a_figure_with_a_torch_in_a_level_that_is_moved_and_used_twice(godot, renderer):
    engines.export(textures := courtyard.bake(), "godot", godot.project)
    alone = godot.picture(SIZE, renderer, prepare=FIGURE + TORCH + MOVED)
    bare, with_figure, with_torch, moved, beside_another = godot.shots
    assert engines.psnr_against_preview(bare, textures, antialias=1) >= 38
    require_one_shadow(bare, with_figure)
    top, white = color_at(with_figure, (*STAND[:2], 1.2)).mean(), 1.3 * color_at(bare, SUNNY).mean()
    # Compatibility adds a light that has shadows in sRGB, which brightens Godot's own materials.
    assert top > white - 0.08 and (top < white + 0.08 or renderer == "gl_compatibility")
    assert color_at(with_torch, UNDER_WALL).mean() > color_at(bare, UNDER_WALL).mean() + 0.15
    assert min(psnr(each, with_figure) for each in (moved, beside_another, alone)) >= 40
    assert godot.facts["programs"] == 2  # for the stone, and for the sky


@pytest.mark.parametrize("lightmap_uv", [False, True])
def test_anything_that_moves_is_lit_in_the_shade(godot, lightmap_uv):
    options = {"lightmap_uv": lightmap_uv, "lightmap_size": 256}
    engines.export(courtyard.bake(), "godot", godot.project, **options)
    picture = godot.picture(SIZE, prepare=FIGURE + OTHER_KINDS)
    floor = color_at(godot.shots[0], UNDER_WALL).mean()
    red, own, csg, many = (color_at(picture, (-1.7, y, 0.4)) for y in (-2, -1, 1, 2))
    for each in (red, many):
        assert each[0] == pytest.approx(1.3 * floor, abs=0.1) and each[1] < 0.15
    assert (own.mean(), csg.mean()) == pytest.approx((1.15 * floor,) * 2, abs=0.1)


def test_the_engines_effects_and_edited_materials_act_on_baked_surfaces(godot):
    engines.export(courtyard.bake(), "godot", godot.project)
    script = """var look: Environment = main.get_node("WorldEnvironment").environment
await shot()
look.ssao_enabled = true
await shot()
look.ssao_enabled = false
look.fog_enabled = true
look.fog_density = 0.2
look.fog_light_color = Color.BLUE
await shot()
look.fog_enabled = false
var paint := Image.create_empty(4, 4, false, Image.FORMAT_RGBA8)
paint.fill(Color.GREEN)
added(main, Decal.new(), {"texture_albedo": ImageTexture.create_from_image(paint), "position": Vector3(1, 0, 1.6)})
main.find_child("Floor").mesh.surface_get_material(0).albedo_color = Color.RED"""
    edited = godot.picture(SIZE, prepare=script)
    bare, occluded, foggy = godot.shots
    assert color_at(occluded, (-2.1, 0, 0)).mean() < color_at(bare, (-2.1, 0, 0)).mean() - 0.01
    assert color_at(foggy, SUNNY)[2] > color_at(foggy, SUNNY)[0] + 0.3
    assert color_at(edited, SUNNY).argmax() == 1
    assert color_at(edited, SHADED)[0] > color_at(edited, SHADED)[1] + 0.5


def test_a_shader_of_the_users_gets_the_baked_light_from_one_include(godot):
    engines.export(courtyard.bake(), "godot", godot.project)
    (godot.project / "own.gdshader").write_text("""shader_type spatial;
#include "baked_light.gdshaderinc"
void vertex() { DT_BAKED_VERTEX }
void fragment() { ALBEDO = vec3(0.6, 0.55, 0.5); ROUGHNESS = 1.0; SPECULAR = 0.0; DT_BAKED_LIGHT }""")
    script = """await shot()
var own := ShaderMaterial.new()
own.shader = load("res://own.gdshader")
main.find_child("Floor").material_override = own"""
    own = godot.picture(SIZE, prepare=script)
    for point in (SUNNY, UNDER_WALL):
        assert color_at(own, point) == pytest.approx(color_at(godot.shots[0], point), abs=0.03)


def test_a_mixed_lamp_is_shown_once_and_can_be_switched_off(godot):
    bpy.data.objects.remove(bpy.data.objects["Sun"])
    scenes.lamp("POINT", (-0.5, 0, 2.4), name="Bulb", energy=200, shadow_soft_size=0.02)
    textures = courtyard.bake(object_options={"Bulb": dagtex.ObjectOptions(direct_light="mixed")})
    engines.export(textures, "godot", godot.project)
    leaves = "figure.position.z += 2\nawait shot()\n"
    off = godot.picture(SIZE, prepare=FIGURE + leaves + 'main.find_child("Bulb").visible = false')
    bare, with_figure, left = godot.shots
    assert color_at(left, SHADED) == pytest.approx(color_at(bare, SHADED), abs=0.01)
    assert engines.psnr_against_preview(bare, textures, antialias=1) >= 38
    assert color_at(with_figure, SHADED).mean() < color_at(bare, SHADED).mean() - 0.15
    assert color_at(off, SHADED) == pytest.approx(color_at(with_figure, SHADED), abs=0.01)


def test_the_scene_arrives_as_nodes_and_a_character_walks_on_it(godot):
    start = scenes.link("PlayerStart", None, location=(0, 0, 0.5), rotation_euler=(0, 0, 1.5708))
    start["team"], start.parent = "red", bpy.data.objects["Floor"]
    scenes.mesh_object("Fence-colonly", arrays.box(0.5), location=(3, 3, 0.5), hide_render=True)
    door = scenes.mesh_object("Door", arrays.box(0.3), location=(3, -3, 0.3))
    door.keyframe_insert("location", frame=1)
    door.location.z = 2
    door.keyframe_insert("location", frame=20)
    bpy.context.scene.frame_set(1)
    engines.export(textures := courtyard.bake(), "godot", godot.project, collision=True)
    assert "Door" not in textures.objects
    script = """var start := main.find_child("PlayerStart")
facts.start = [start.get_parent().name, start.get_meta("extras").team]
facts.fence = main.find_child("Fence").get_class()
facts.door = main.find_child("Door").find_children("*", "StaticBody3D").size()
facts.animations = main.find_child("AnimationPlayer").get_animation_list().size()
facts.saved = load("res://level.tscn").instantiate().has_node("scene/Floor/PlayerStart")
var key := InputEventKey.new()
key.physical_keycode = KEY_W
key.pressed = true
Input.parse_input_event(key)
for step in 90:
	await physics_frame
var player: Node3D = main.get_node("Player")
facts.player = [player.position.x, player.position.y]"""
    godot.picture((80, 60), "gl_compatibility", "game.tscn", script)
    assert godot.facts.pop("player") == pytest.approx((-1.95, 0), abs=0.03)  # against the wall
    expected = {"start": ["Floor", "red"], "fence": "StaticBody3D", "door": 0, "animations": 1}
    assert godot.facts == expected | {"saved": True}


def test_the_users_changes_to_the_level_survive_an_export(godot):
    engines.export(textures := courtyard.bake(), "godot", godot.project)
    godot.open_in_editor()
    with (godot.project / "level.tscn").open("a") as file:
        file.write('\n[node name="Mine" type="Node3D" parent="scene/Wall"]\n')
    scenes.link("Marker", None)
    engines.export(textures, "godot", godot.project)
    script = """main.get_node("Level").engine_lights = true
facts.has = ["Wall/Mine", "Marker"].map(main.get_node("Level/scene").has_node)"""
    godot.picture((80, 60), "gl_compatibility", prepare=script)
    assert godot.facts["has"] == [True, True]


def test_it_runs_before_the_editor_has_imported_it(godot):
    engines.export(textures := courtyard.bake(), "godot", godot.project)
    picture = godot.picture(SIZE, "gl_compatibility", is_imported=False)
    assert engines.psnr_against_preview(picture, textures, antialias=1) >= 38
