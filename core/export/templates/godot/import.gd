# Godot runs this when it imports scene.glb. SPDX-License-Identifier: MIT
@tool
extends EditorScenePostImport


func _post_import(scene: Node) -> Object:
	preload("finish.gd").new().finished(scene, get_source_file())
	# Loading a mesh with materials compiles their shaders, which the level does not draw with. On few cores
	# the Mobile renderer even hangs there. So the nodes hold them, until a running game gives them back.
	var meshes := scene.find_children("*", "MeshInstance3D", true, false).filter(func(each: Node) -> bool: return each.mesh != null)
	for mesh: MeshInstance3D in meshes:
		var own := range(mesh.mesh.get_surface_count()).map(mesh.mesh.surface_get_material)
		mesh.set_meta("_dagtex_materials", own)
		for surface in own.size():
			mesh.set_surface_override_material(surface, own[surface])
	for mesh: MeshInstance3D in meshes:
		for surface in mesh.mesh.get_surface_count():
			mesh.mesh.surface_set_material(surface, null)
	return scene
