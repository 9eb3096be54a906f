"""DagTex for Panda3D. SPDX-License-Identifier: MIT"""

import json
from pathlib import Path

import gltf
from panda3d.core import (
    CardMaker,
    CompassEffect,
    Filename,
    GeomVertexArrayFormat,
    GeomVertexFormat,
    LMatrix4,
    LQuaternion,
    LVecBase3,
    MaterialAttrib,
    NodePath,
    PTA_LVecBase3f,
    SamplerState,
    Shader,
    ShaderAttrib,
    Texture,
    TransformState,
    TransparencyAttrib,
)

# The loader turns glTF's Y up back into Z up.
_TO_GLTF = LMatrix4(1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1)
_FROM_GLTF = LMatrix4(1, 0, 0, 0, 0, 0, 1, 0, 0, -1, 0, 0, 0, 0, 0, 1)


def load(folder=Path(__file__).parent, view=None, filter="quadlinear", hold_pose=True):
    """The exported scene as a NodePath. `view` is one of the views in dagtex.json.

    Skinned meshes hold the pose that they had in Blender; pass `hold_pose=False` to animate them.
    """
    folder = Path(folder)
    description = json.loads((folder / "dagtex.json").read_text(encoding="utf-8"))

    glb = (folder / "scene.glb").read_bytes()
    document = json.loads(glb[20 : 20 + int.from_bytes(glb[12:16], "little")])
    model = NodePath(gltf.load_model(Filename.from_os_specific(str(folder / "scene.glb"))))
    model.set_attrib(_shader(folder, is_moving=description["lighting"]))
    model.set_two_sided(True, 1)
    tints = PTA_LVecBase3f([LVecBase3(1)] * 16)
    model.set_python_tag("dagtex", (description["groups"], tints))
    model.set_shader_inputs(
        **_textures(folder, description),
        dt_tints=tints,
        dt_shown=description["views"][view or next(iter(description["views"]))],
        dt_filter=description["filters"].index(filter),
        dt_gloss=(0.04, 0),
        dt_to_grid=LMatrix4.ident_mat(),
        **dict.fromkeys(("dt_object", "dt_group"), -1),
        **dict.fromkeys(("dt_both_sides", "dt_skinned", "dt_carried"), 0),
    )
    records, baked = {node["name"]: node for node in description["nodes"]}, _shader(folder)
    names = (each.get("name") for each in document.get("materials", ()))
    materials = dict(zip(names, description["materials"], strict=True))
    for path in model.find_all_matches("**/+GeomNode"):
        named = next((each for each in path.ancestors if each.name in records), None)
        animated = any(
            g.get_vertex_data().get_transform_blend_table() for g in path.node().get_geoms()
        )
        if named is not None:
            path.set_attrib(baked)
            # The loader moved a skinned mesh's vertices from the world into the node's space.
            _bind(
                path, records[named.name], path.get_mat(model) if animated else LMatrix4.ident_mat()
            )
        path.set_shader_input("dt_skinned", int(animated))
        _give_gloss(path.node(), materials)
    if hold_pose:
        _hold_pose(model, document)
    return model


def set_light_group(model, name, tint):
    """`tint` is a weight, or red, green and blue."""
    names, tints = model.get_python_tag("dagtex")
    tints[names.index(name)] = LVecBase3(tint)


def add_sky(model, camera, folder=Path(__file__).parent):
    """Show the baked world behind everything, on a box around the camera."""
    sky, card = model.attach_new_node("sky"), CardMaker("side")
    card.set_frame(-1, 1, -1, 1)
    for angles in ((0, 0, 0), (90, 0, 0), (180, 0, 0), (270, 0, 0), (0, 90, 0), (0, -90, 0)):
        side = sky.attach_new_node(card.generate())
        side.set_hpr(angles)
        side.set_y(side, 1)
    sky.set_scale(10)
    sky.set_attrib(_shader(Path(folder), is_sky=True))
    sky.set_effect(CompassEffect.make(camera, CompassEffect.P_pos))


def _textures(folder, description):
    words, size = Texture("dagtex"), (description["width"] // 4, description["height"])
    words.setup_2d_texture(*size, Texture.T_unsigned_int, Texture.F_rgba32i)
    words.set_ram_image((folder / "dagtex.bin").read_bytes())
    words.minfilter = words.magfilter = SamplerState.FT_nearest
    if not description["atlas_height"]:
        return {"dt_words": words}
    atlas, size = Texture("atlas"), (description["atlas_width"], description["atlas_height"])
    atlas.setup_2d_texture(*size, Texture.T_half_float, Texture.F_rgb9_e5)
    atlas.set_ram_image((folder / "dagtex_atlas.bin").read_bytes())
    atlas.minfilter = atlas.magfilter = SamplerState.FT_linear
    return {"dt_words": words, "dt_atlas": atlas}


def _shader(folder, is_moving=False, is_sky=False):
    flags = f"#define DT_MOVING {is_moving:d}\n#define DT_IS_SKY {is_sky:d}"
    texts = ((folder / f"dagtex.{stage}").read_text(encoding="utf-8") for stage in ("vert", "frag"))
    shader = Shader.make(Shader.SL_GLSL, *(text.replace("// FLAGS", flags) for text in texts))
    return ShaderAttrib.make(shader).set_flag(ShaderAttrib.F_hardware_skinning, True)


def _bind(path, record, to_model):
    to_grid = LMatrix4(*record["to_grid"], 0, 0, 0, 1)
    to_grid.transpose_in_place()
    path.set_shader_inputs(
        dt_object=record["object"],
        dt_group=record["group"],
        dt_both_sides=int(record["double_sided"]),
        dt_carried=int(record["carried"]),
        dt_to_grid=to_model * _TO_GLTF * to_grid,
    )
    if record["has_alpha"]:
        path.set_transparency(TransparencyAttrib.M_dual)
    for geom in path.node().modify_geoms() if record["carried"] else ():
        _name_parts(geom.modify_vertex_data())


def _name_parts(vertices):
    """The fourth set of UVs has the parts of a split object, under a name that GLSL cannot say."""
    layout, array = GeomVertexFormat(vertices.format), vertices.format.get_array_with("texcoord.3")
    column = vertices.format.get_column("texcoord.3")
    columns = GeomVertexArrayFormat(layout.get_array(array))
    columns.add_column(
        "dt_part", 2, column.get_numeric_type(), column.get_contents(), column.get_start()
    )
    layout.set_array(array, columns)
    vertices.unclean_set_format(GeomVertexFormat.register_format(layout))


def _give_gloss(node, materials):
    for index, state in enumerate(node.get_geom_states()):
        own = state.get_attrib(MaterialAttrib)
        if gloss := own and own.material and materials.get(own.material.name):
            inputs = ShaderAttrib.make().set_shader_input(
                "dt_gloss", (gloss["specular"], gloss["transmission"])
            )
            state = state.add_attrib(inputs)
            if gloss["transmission"]:
                state = state.add_attrib(TransparencyAttrib.make(TransparencyAttrib.M_alpha))
            node.set_geom_state(index, state)


def _hold_pose(model, document):
    joints = [document["nodes"][i] for skin in document.get("skins", ()) for i in skin["joints"]]
    for character in model.find_all_matches("**/+Character"):
        for joint in joints:
            x, y, z, w = joint.get("rotation", (0, 0, 0, 1))
            pose = TransformState.make_pos_quat_scale(
                tuple(joint.get("translation", (0, 0, 0))),
                LQuaternion(w, x, y, z),
                tuple(joint.get("scale", (1, 1, 1))),
            )
            z_up = TransformState.make_mat(_TO_GLTF * pose.get_mat() * _FROM_GLTF)
            character.node().get_bundle(0).freeze_joint(joint["name"], z_up)
