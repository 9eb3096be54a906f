# The exported level, under an ordinary LightmapGI. SPDX-License-Identifier: MIT
@tool
extends "model.gd"


func _light_model() -> void:
	var layers := Texture2DArray.new()
	layers.create_from_images([_fresh("lightmap.dds").get_image()])
	var lightmap := LightmapGI.new()
	model.add_child(lightmap)
	var data := LightmapGIData.new()
	data.lightmap_textures = [layers]
	for mesh: MeshInstance3D in _meshes_under(model):
		if _record_of(mesh):
			mesh.gi_mode = GeometryInstance3D.GI_MODE_STATIC
			data.add_user(lightmap.get_path_to(mesh), Rect2(0, 0, 1, 1), 0, -1)
	lightmap.light_data = data
