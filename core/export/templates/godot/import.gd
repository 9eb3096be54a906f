# Godot runs this when it imports scene.glb. SPDX-License-Identifier: MIT
@tool
extends EditorScenePostImport


func _post_import(scene: Node) -> Object:
	return preload("finish.gd").new().finished(scene, get_source_file())
