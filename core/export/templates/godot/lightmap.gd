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
	var bounds := AABB()
	for mesh: MeshInstance3D in _meshes_under(model):
		if _record_of(mesh):
			mesh.gi_mode = GeometryInstance3D.GI_MODE_STATIC
			data.add_user(lightmap.get_path_to(mesh), Rect2(0, 0, 1, 1), 0, -1)
			bounds = bounds.merge(_placed_in(model, mesh) * mesh.get_aabb())
	# Godot uses a lightmap only while these bounds are in view.
	RenderingServer.lightmap_set_probe_bounds(data.get_rid(), bounds)
	lightmap.light_data = data


static func _placed_in(root: Node, node: Node) -> Transform3D:
	if node == root:
		return Transform3D.IDENTITY
	return _placed_in(root, node.get_parent()) * (node.transform if node is Node3D else Transform3D.IDENTITY)
