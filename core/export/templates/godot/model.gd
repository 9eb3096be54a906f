# Loads the exported model as a child, and again whenever it is exported anew.
# SPDX-License-Identifier: MIT
@tool
extends Node3D

# Flags of Godot's scene importer, whose own names exist in the editor alone.
const GENERATE_TANGENTS := 8
const DISABLE_MESH_COMPRESSION := 64

## Loop the model's first animation.
@export var play_animation := false

## The contents of dagtex.json.
var description: Dictionary
var model: Node

var _folder: String = get_script().resource_path.get_base_dir()
var _exported_at := 0


func _ready() -> void:
	reload()
	if Engine.is_editor_hint():
		var timer := Timer.new()
		timer.timeout.connect(_reload_if_changed)
		add_child(timer, false, INTERNAL_MODE_BACK)
		timer.start()  # the editor ignores autostart


func reload() -> void:
	if model:
		model.free()
	_exported_at = _last_export()
	description = _fresh("dagtex.json").data
	model = _load_model()
	add_child(model)
	for camera: Camera3D in model.find_children("*", "Camera3D", true, false):
		camera.current = false
	for light: Light3D in model.find_children("*", "Light3D", true, false):
		# glTF gives irradiance, which falls off with the square of the distance.
		light.light_energy /= PI
		light.set_param(Light3D.PARAM_ATTENUATION, 2.0)
		# A spot is then half as bright in the middle of its blend, as it is in Blender.
		var blend: float = maxf(_record_of(light).get("blend", 1.0), 0.02)
		light.set_param(Light3D.PARAM_SPOT_ATTENUATION, log(1.0 - blend / 2.0) / log(0.5))
	for player: AnimationPlayer in model.find_children("*", "AnimationPlayer", true, false):
		if player.get_animation_list() and play_animation and not Engine.is_editor_hint():
			player.get_animation(player.get_animation_list()[0]).loop_mode = Animation.LOOP_LINEAR
			player.play(player.get_animation_list()[0])
	_light_model()


func _light_model() -> void:
	pass


func _reload_if_changed() -> void:
	if _last_export() != _exported_at:
		reload()


func _last_export() -> int:
	return FileAccess.get_modified_time(_folder.path_join("dagtex.json")) if Engine.is_editor_hint() else 0


func _fresh(file: String) -> Resource:
	return ResourceLoader.load(_folder.path_join(file), "", ResourceLoader.CACHE_MODE_IGNORE)


# The file itself is never stale. An exported game has only what the editor imported from it.
func _load_model() -> Node:
	var path := _folder.path_join("scene.glb")
	if not FileAccess.file_exists(path):
		return load(path).instantiate()
	var document := GLTFDocument.new()
	var state := GLTFState.new()
	state.handle_binary_image = GLTFState.HANDLE_BINARY_EMBED_AS_UNCOMPRESSED
	document.append_from_file(path, state, GENERATE_TANGENTS | DISABLE_MESH_COMPRESSION)
	return _with_meshes(document.generate_scene(state))


# In the editor, glTF's meshes load as placeholders for its importer.
func _with_meshes(root: Node) -> Node:
	for placeholder: ImporterMeshInstance3D in root.find_children("*", "ImporterMeshInstance3D", true, false):
		var mesh := MeshInstance3D.new()
		mesh.name = placeholder.name
		mesh.transform = placeholder.transform
		mesh.mesh = placeholder.mesh.get_mesh()
		mesh.skin = placeholder.skin
		mesh.skeleton = placeholder.skeleton_path
		mesh.set_meta("extras", placeholder.get_meta("extras", {}))
		placeholder.replace_by(mesh)
		placeholder.free()
	return root


func _meshes_under(node: Node) -> Array[Node]:
	var meshes := node.find_children("*", "MeshInstance3D", true, false)
	if node is MeshInstance3D:
		meshes.append(node)
	return meshes


# Importers rename nodes and materials, but keep glTF's extras.
func _record_of(item: Object) -> Dictionary:
	return item.get_meta("extras", {}).get("dagtex", {})
