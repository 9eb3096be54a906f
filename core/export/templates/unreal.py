"""Run this in Unreal's editor to import the bake's words. SPDX-License-Identifier: MIT"""

import json
from pathlib import Path

import unreal

FOLDER = Path(__file__).parent


def import_words(destination="/Game/DagTex"):
    task = unreal.AssetImportTask()
    task.filename, task.destination_path = str(FOLDER / "dagtex.tga"), destination
    task.automated = True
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


def label_actors():
    """Give each placed mesh its record, as custom primitive data 0 to 12."""
    description = json.loads((FOLDER / "dagtex.json").read_text(encoding="utf-8"))
    records = {node["name"]: node for node in description["nodes"]}
    for actor in unreal.get_editor_subsystem(unreal.EditorActorSubsystem).get_all_level_actors():
        record = records.get(actor.get_actor_label())
        for mesh in actor.get_components_by_class(unreal.MeshComponent) if record else ():
            for index, value in enumerate([*record["to_object"][:12], record["object"]]):
                mesh.set_default_custom_primitive_data_float(index, value)


if __name__ == "__main__":
    import_words()
    label_actors()
