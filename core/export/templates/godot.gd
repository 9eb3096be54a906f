# SPDX-License-Identifier: MIT
@tool
extends EditorScenePostImport


func _post_import(scene: Node) -> Object:
	var folder := get_source_file().get_base_dir()
	var description: Dictionary = JSON.parse_string(FileAccess.get_file_as_string(folder.path_join("dagtex.json")))
	# Built from raw bytes, so that no importer converts, mipmaps or compresses the words.
	var bytes := FileAccess.get_file_as_bytes(folder.path_join("dagtex.bin"))
	var image := Image.create_from_data(int(description.width), int(description.height), false, Image.FORMAT_RGBA8, bytes)
	var words := ImageTexture.create_from_image(image)
	var shader: Shader = load(folder.path_join("dagtex.gdshader"))
	var records := {}
	for record in description.nodes:
		records[String(record.name).validate_node_name()] = record
	for mesh in scene.find_children("*", "MeshInstance3D"):
		if not records.has(String(mesh.name)):
			continue
		var record: Dictionary = records[String(mesh.name)]
		var m: Array = record.to_object
		var columns := []
		for i in 4:
			columns.append(Vector4(m[i], m[4 + i], m[8 + i], m[12 + i]))
		var material := ShaderMaterial.new()
		material.shader = shader
		material.set_shader_parameter("dt_words", words)
		material.set_shader_parameter("dt_object", int(record.object))
		material.set_shader_parameter("dt_to_object", Projection(columns[0], columns[1], columns[2], columns[3]))
		mesh.material_override = material
	return scene
