"""Run this in Unreal's editor to put the bake on the imported level.

SPDX-License-Identifier: MIT
"""

import json
import re
from pathlib import Path

import unreal

FOLDER = Path(__file__).parent
DESTINATION = "/Game/DagTex"
EDIT = unreal.MaterialEditingLibrary
# The parameters of the materials that Interchange makes from glTF, and their values where unset.
SCALARS = {
    "RoughnessFactor": 1,
    "MetallicFactor": 0,
    "EmissiveStrength": 1,
    "Specular": 0.04,
    "Transmission": 0,
}
VECTORS = {"BaseColorFactor": (1, 1, 1, 1), "EmissiveFactor": (0, 0, 0, 1)}
TEXTURES = {
    **dict.fromkeys(
        ("BaseColorTexture", "MetallicRoughnessTexture", "EmissiveTexture"),
        "/Engine/EngineResources/WhiteSquareTexture",
    ),
    "NormalTexture": "/Engine/EngineMaterials/FlatNormal",
}
PLACE = "DagTex_Place"  # where the level's origin is in the world, and its yaw in degrees
# The Custom node's other outputs: their widths, and the inputs of the material that they feed.
OUTPUTS = {
    "Alpha": (1, "OPACITY"),
    "LitColor": (3, "BASE_COLOR"),
    "LitNormal": (3, "NORMAL"),
    "LitRoughness": (1, "ROUGHNESS"),
    "LitMetallic": (1, "METALLIC"),
    "LitSpecular": (1, "SPECULAR"),
}
BODY = """
dagtex.dt_words = Words;
float4 color = Tint * float4(BaseColorFactor, Opacity);
color *= Texture2DSample(BaseColorTexture, BaseColorTextureSampler, UV);
float3 orm = Texture2DSample(MetallicRoughnessTexture, MetallicRoughnessTextureSampler, UV).rgb;
float3 glow = EmissiveStrength * EmissiveFactor;
glow *= Texture2DSample(EmissiveTexture, EmissiveTextureSampler, UV).rgb;
float3 bend = UnpackNormalMap(Texture2DSample(NormalTexture, NormalTextureSampler, UV)).xyz;
DagTexReader::dt_finish own = {color.rgb, color.a, glow, RoughnessFactor * orm.g,
    MetallicFactor * orm.b, Specular, Transmission};
float side = Parameters.TwoSidedSign;
float4 rest = float4(RestPosition, Record.w > 0.0 ? Part.y : -1.0);
float2 yaw = float2(cos(radians(Place.w)), sin(radians(Place.w)));
float3x3 to_level = float3x3(yaw.x, yaw.y, 0, -yaw.y, yaw.x, 0, 0, 0, 1);
float4 shaded = dagtex.DagTexShadeAndFinish(float3x4(Row0, Row1, Row2), Record.xyz, rest,
    RestNormal, mul(to_level, Position - Place.xyz),
    mul(to_level, side * Parameters.TangentToWorld[2]),
    mul(to_level, side * normalize(mul(bend, Parameters.TangentToWorld))),
    mul(to_level, Parameters.CameraVector), side, own);
Alpha = shaded.a;
LitColor = own.color * (1.0 - own.transmission);
LitNormal = bend;
LitRoughness = own.roughness;
LitMetallic = own.metallic;
LitSpecular = own.specular / 0.08;
return shaded.rgb;
"""


def description():
    return json.loads((FOLDER / "dagtex.json").read_text(encoding="utf-8"))


def import_words(destination=DESTINATION):
    task = unreal.AssetImportTask()
    task.filename, task.destination_path = str(FOLDER / "dagtex.tga"), destination
    task.automated = task.replace_existing = True
    unreal.AssetToolsHelpers.get_asset_tools().import_asset_tasks([task])
    texture = unreal.load_asset(task.imported_object_paths[0])
    texture.set_editor_properties(
        {
            "srgb": False,
            "compression_settings": unreal.TextureCompressionSettings.TC_VECTOR_DISPLACEMENTMAP,
            "mip_gen_settings": unreal.TextureMipGenSettings.TMGS_NO_MIPMAPS,
            "filter": unreal.TextureFilter.TF_NEAREST,
            "never_stream": True,
            "virtual_texture_streaming": False,
        }
    )
    unreal.EditorAssetLibrary.save_loaded_asset(texture)
    return texture


def numbered(items, name):
    """The names in scene.glb end in their numbers, which Interchange does not change."""
    numbers = [int(each) for each in re.findall(r"_dt(\d+)", name)]
    return items[numbers[-1]] if numbers and numbers[-1] < len(items) else None


def placed_meshes(nodes):
    """Each mesh component of the open level, and its record if it was baked."""
    for actor in unreal.get_editor_subsystem(unreal.EditorActorSubsystem).get_all_level_actors():
        for mesh in actor.get_components_by_class(unreal.MeshComponent):
            yield mesh, numbered(nodes, actor.get_actor_label())


def label_actors():
    """Give each placed mesh its record, as custom primitive data 0 to 27."""
    for mesh, record in placed_meshes(description()["nodes"]):
        if record:
            flags = [record[name] for name in ("object", "double_sided", "group", "carried")]
            for index, value in enumerate([*record["to_object"][:12], *flags, *record["to_grid"]]):
                mesh.set_default_custom_primitive_data_float(index, float(value))


def asset(name, kind, factory):
    """The one from an earlier import, so that what uses it stays linked, or else a new one."""
    if unreal.EditorAssetLibrary.does_asset_exist(f"{DESTINATION}/{name}"):
        return unreal.load_asset(f"{DESTINATION}/{name}")
    return unreal.AssetToolsHelpers.get_asset_tools().create_asset(name, DESTINATION, kind, factory)


def custom_code(is_moving, group_count):
    tints = "".join(f"dagtex.dt_tints[{n}] = Group{n};\n" for n in range(group_count))
    reader = (FOLDER / "DagTex.ush").read_text(encoding="utf-8")
    head = f"#define DAGTEX_MEMBER\n#define DT_MOVING {is_moving:d}\n"
    record = "Record = float4(-1, 0, -1, 0);\n" * is_moving
    return (
        f"{head}struct DagTexReader {{\n{reader}\n}};\nDagTexReader dagtex;\n{tints}{record}{BODY}"
    )


def build_material(words, groups, is_baked, blends):
    """`groups` is the parameter collection of the light groups' tints."""
    name = f"M_DagTex{'' if is_baked else '_Moving'}{'_Clear' * blends}"
    material = asset(name, unreal.Material, unreal.MaterialFactoryNew())
    EDIT.delete_all_material_expressions(material)
    blend = unreal.BlendMode.BLEND_TRANSLUCENT if blends else unreal.BlendMode.BLEND_OPAQUE
    material.set_editor_properties(
        {
            "two_sided": True,
            "used_with_skeletal_mesh": True,
            "blend_mode": blend,
            "shading_model": unreal.MaterialShadingModel.MSM_DEFAULT_LIT,
        }
    )

    def node(kind, **properties):
        made = EDIT.create_material_expression(
            material, getattr(unreal, f"MaterialExpression{kind}")
        )
        made.set_editor_properties(properties)
        return made

    def fed(kind, **sources):
        made = node(kind)
        for pin, (source, output) in sources.items():
            EDIT.connect_material_expressions(source, output, made, pin.strip("_"))
        return made

    def with_alpha(source):
        return fed("AppendVector", A=(source, ""), B=(source, "A"))

    inputs = {
        "Words": node("TextureObject", texture=words),
        "Tint": with_alpha(node("VertexColor")),
    }
    inputs |= {
        "UV": node("TextureCoordinate"),
        "Part": node("TextureCoordinate", coordinate_index=3),
    }
    # Pre-skinned values exist in the vertex shader alone.
    inputs["RestPosition"] = fed("VertexInterpolator", _=(node("PreSkinnedPosition"), ""))
    inputs["RestNormal"] = fed("VertexInterpolator", _=(node("PreSkinnedNormal"), ""))
    inputs["Position"] = node("WorldPosition")
    for n, key in enumerate(("Record", "Row0", "Row1", "Row2")):
        data = node(
            "VectorParameter",
            parameter_name=key,
            use_custom_primitive_data=True,
            primitive_data_index=12 + 4 * n,
        )
        inputs[key] = with_alpha(data)
    for key, value in (SCALARS | {"Opacity": 1}).items():
        inputs[key] = node("ScalarParameter", parameter_name=key, default_value=value)
    for key, value in VECTORS.items():
        inputs[key] = node(
            "VectorParameter", parameter_name=key, default_value=unreal.LinearColor(*value)
        )
    for key, path in TEXTURES.items():
        inputs[key] = node(
            "TextureObjectParameter", parameter_name=key, texture=unreal.load_asset(path)
        )
    count = len(description()["groups"])
    for n in range(count):
        tint = node(
            "CollectionParameter", collection=groups, parameter_name=description()["groups"][n]
        )
        inputs[f"Group{n}"] = fed("ComponentMask", _=(tint, ""))
        inputs[f"Group{n}"].set_editor_properties({"r": True, "g": True, "b": True})
    inputs["Place"] = node("CollectionParameter", collection=groups, parameter_name=PLACE)
    kinds = {n: getattr(unreal.CustomMaterialOutputType, f"CMOT_FLOAT{n}") for n in (1, 3)}
    custom = node(
        "Custom",
        code=custom_code(not is_baked, count),
        inputs=[struct(unreal.CustomInput, input_name=key) for key in inputs],
        additional_outputs=[
            struct(unreal.CustomOutput, output_name=key, output_type=kinds[width])
            for key, (width, _) in OUTPUTS.items()
        ],
    )
    for key, source in inputs.items():
        EDIT.connect_material_expressions(source, "", custom, key)
    EDIT.connect_material_property(custom, "", unreal.MaterialProperty.MP_EMISSIVE_COLOR)
    for key, (_, target) in OUTPUTS.items():
        EDIT.connect_material_property(
            custom, key, getattr(unreal.MaterialProperty, f"MP_{target}")
        )
    EDIT.recompile_material(material)
    return material


def struct(kind, **properties):
    made = kind()
    made.set_editor_properties(properties)
    return made


def build_instance(name, parent, own, finish):
    """An instance of `parent` with the values of Interchange's material `own`."""
    instance = asset(
        name, unreal.MaterialInstanceConstant, unreal.MaterialInstanceConstantFactoryNew()
    )
    EDIT.set_material_instance_parent(instance, parent)
    for kind, names in (("scalar", SCALARS), ("vector", VECTORS), ("texture", TEXTURES)):
        known = {str(each) for each in getattr(EDIT, f"get_{kind}_parameter_names")(own)}
        for key in (
            known.intersection(names) if isinstance(own, unreal.MaterialInstanceConstant) else ()
        ):
            value = getattr(EDIT, f"get_material_instance_{kind}_parameter_value")(own, key)
            getattr(EDIT, f"set_material_instance_{kind}_parameter_value")(instance, key, value)
    opacity = EDIT.get_material_instance_vector_parameter_value(instance, "BaseColorFactor").a
    for key, value in (
        ("Specular", finish["specular"]),
        ("Transmission", finish["transmission"]),
        ("Opacity", opacity),
    ):
        EDIT.set_material_instance_scalar_parameter_value(instance, key, value)
    return instance


def assign_materials(words):
    level = description()
    groups = asset(
        "MPC_DagTex",
        unreal.MaterialParameterCollection,
        unreal.MaterialParameterCollectionFactoryNew(),
    )
    white = unreal.LinearColor(1, 1, 1, 1)
    tints = [
        struct(unreal.CollectionVectorParameter, parameter_name=n, default_value=white)
        for n in level["groups"]
    ]
    known = groups.get_editor_property("vector_parameters")
    place = [each for each in known if each.get_editor_property("parameter_name") == PLACE]
    origin = unreal.LinearColor(0, 0, 0, 0)
    place = place or [
        struct(unreal.CollectionVectorParameter, parameter_name=PLACE, default_value=origin)
    ]
    groups.set_editor_property("vector_parameters", [*tints, *place])
    parents = {
        (b, c): build_material(words, groups, b, c) for b in (False, True) for c in (False, True)
    }
    for mesh, record in placed_meshes(level["nodes"]):
        overrides, originals = mesh.get_editor_property("override_materials"), mesh.get_materials()
        if any(each and each.get_name().startswith("MI_DagTex") for each in overrides):
            mesh.set_editor_property("override_materials", [])  # those of the last import
            originals = mesh.get_materials()
        for slot, own in enumerate(originals):
            if finish := own and numbered(level["materials"], own.get_name()):
                blends = bool(
                    finish["mode"] != "OPAQUE"
                    or finish["transmission"]
                    or (record and record["has_alpha"])
                )
                name = f"MI_DagTex_{own.get_name()}_{bool(record):d}{blends:d}"
                mesh.set_material(
                    slot, build_instance(name, parents[bool(record), blends], own, finish)
                )
    unreal.EditorAssetLibrary.save_directory(DESTINATION)


if __name__ == "__main__":
    label_actors()
    assign_materials(import_words())
