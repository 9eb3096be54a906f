"""DagTex for Panda3D. SPDX-License-Identifier: MIT"""

import json
from pathlib import Path

import gltf
from panda3d.core import Filename, LMatrix4, NodePath, SamplerState, Shader, ShaderAttrib, Texture

# The loader turns glTF's Y up back into Z up.
_TO_GLTF = LMatrix4(1, 0, 0, 0, 0, 0, -1, 0, 0, 1, 0, 0, 0, 0, 0, 1)


def load(folder=Path(__file__).parent, view=None, filter="quadlinear"):
    """The exported scene as a NodePath. `view` is one of the views in dagtex.json."""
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
            path.set_shader_inputs(dt_object=record["object"], dt_to_object=_TO_GLTF * to_object)
    return model
