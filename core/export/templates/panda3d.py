"""DagTex for Panda3D. SPDX-License-Identifier: MIT"""

import json
from pathlib import Path

import gltf
from panda3d.core import (
    Filename,
    LMatrix4,
    LQuaternion,
    NodePath,
    SamplerState,
    Shader,
    ShaderAttrib,
    Texture,
    TransformState,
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
    words = Texture("dagtex")
    size = description["width"], description["height"]
    words.setup_2d_texture(*size, Texture.T_unsigned_int, Texture.F_r32i)
    words.set_ram_image((folder / "dagtex.bin").read_bytes())
    words.minfilter = words.magfilter = SamplerState.FT_nearest
    stages = [
        (folder / f"dagtex.{stage}").read_text(encoding="utf-8") for stage in ("vert", "frag")
    ]
    shader = ShaderAttrib.make(Shader.make(Shader.SL_GLSL, *stages))

    model = NodePath(gltf.load_model(Filename.from_os_specific(str(folder / "scene.glb"))))
    model.set_attrib(shader.set_flag(ShaderAttrib.F_hardware_skinning, True))
    model.set_two_sided(True, 1)
    model.set_shader_inputs(
        dt_words=words,
        dt_shown=description["views"][view or next(iter(description["views"]))],
        dt_filter=description["filters"].index(filter),
        dt_object=-1,
        dt_skinned=0,
        dt_to_object=LMatrix4.ident_mat(),
    )
    records = {node["name"]: node for node in description["nodes"]}
    for path in model.find_all_matches("**/+GeomNode"):
        named = next((each for each in path.ancestors if each.name in records), None)
        animated = any(
            g.get_vertex_data().get_transform_blend_table() for g in path.node().get_geoms()
        )
        path.set_shader_input("dt_skinned", int(animated))
        if named is not None:
            record = records[named.name]
            to_object = LMatrix4(*record["to_object"])
            to_object.transpose_in_place()
            if animated:  # the loader moved these vertices from the world into the node's space
                to_object = path.get_mat(model) * _TO_GLTF * to_object
            else:
                to_object = _TO_GLTF * to_object
            path.set_shader_inputs(dt_object=record["object"], dt_to_object=to_object)
    if hold_pose:
        _hold_pose(model, (folder / "scene.glb").read_bytes())
    return model


def _hold_pose(model, glb):
    document = json.loads(glb[20 : 20 + int.from_bytes(glb[12:16], "little")])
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
