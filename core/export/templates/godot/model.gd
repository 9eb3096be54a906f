# What every exported level does: it follows its files, and lights whatever moves by probes.
# SPDX-License-Identifier: MIT
@tool
extends Node3D

const Finish := preload("finish.gd")
const Probes := preload("probes.gd")
const LEVELS := &"dagtex_levels"


# The editor copies a node's connections when it imports its scene again, so this has them instead.
class Watcher:
	func relay(node: Node, listener: Callable) -> void:
		listener.call(node)

	func call_back(listener: Callable) -> void:
		listener.call()


## Loop the model's first animation.
@export var play_animation := false

## The contents of dagtex.json.
var description: Dictionary
## The instance of scene.glb.
var model: Node
## Where there is baked light, in the level's own space.
var bounds: AABB

var _folder: String = get_script().resource_path.get_base_dir()
var _exported_at := 0
var _was_loaded := false
var _probes: Probes
var _watcher: Watcher


func _ready() -> void:
	add_to_group(LEVELS)
	reload()
	_watcher = Watcher.new()
	get_tree().node_added.connect(_watcher.relay.bind(_on_node_added))
	RenderingServer.frame_pre_draw.connect(_watcher.call_back.bind(_before_drawing))
	for node in get_viewport().find_children("*", "Node3D", true, false):
		_on_node_added(node)
	for player: AnimationPlayer in model.find_children("*", "AnimationPlayer", true, false):
		var names := Array(player.get_animation_list()).filter(func(each: String) -> bool: return each != "RESET")
		if names and play_animation and not Engine.is_editor_hint():
			player.get_animation(names[0]).loop_mode = Animation.LOOP_LINEAR
			player.play(names[0])


func _exit_tree() -> void:
	_watcher = null
	request_ready()


func _process(_seconds: float) -> void:
	if Engine.is_editor_hint() and Engine.get_process_frames() % 30 == 0 and _last_export() != _exported_at:
		_exported_at = _last_export()
		Engine.get_singleton("EditorInterface").get_resource_filesystem().scan()
		reload()


## Read the bake again. No node of yours is touched.
func reload() -> void:
	_exported_at = _last_export()
	description = _fresh("dagtex.json").data
	model = _find_model()
	for mesh: MeshInstance3D in [] if Engine.is_editor_hint() else find_children("*", "MeshInstance3D", true, false):
		_give_back_materials(mesh)
	bounds = AABB()
	for mesh in _baked_meshes():
		var own := global_transform.affine_inverse() * mesh.global_transform * mesh.get_aabb()
		bounds = bounds.merge(own) if bounds else own
	if is_instance_valid(_probes):
		_probes.light_data = null
		_probes.free()
	_probes = Probes.new()
	add_child(_probes, false, INTERNAL_MODE_BACK)
	if description.probes:
		bounds = _probes.fill(_fresh("probes.tres"))
	_probes.light_data = _lightmap()
	_probes.cover(bounds, _is_current())
	_light_model()
	_was_loaded = true


## How far a point of the world is outside the level.
func distance_to(point: Vector3) -> float:
	return to_local(point).distance_to(to_local(point).clamp(bounds.position, bounds.end))


func _lightmap() -> LightmapGIData:
	return LightmapGIData.new()


func _light_model() -> void:
	pass


func _before_drawing() -> void:
	_probes.cover(bounds, _is_current())


# Only the level nearest to the camera shows its sky and its sun, or they would add up.
func _is_current() -> bool:
	var camera := get_viewport().get_camera_3d()
	var eye := camera.global_position if camera else Vector3.ZERO
	var nearest: Node3D
	for level: Node3D in get_tree().get_nodes_in_group(LEVELS):
		var is_seen := level.is_visible_in_tree() and level.get_world_3d() == get_world_3d()
		if is_seen and (not nearest or level.distance_to(eye) < nearest.distance_to(eye)):
			nearest = level
	return nearest == self


func _on_node_added(node: Node) -> void:
	# A new mesh is Static, and probes light only what is Dynamic. The node itself stays as it is.
	if node is GeometryInstance3D and node.gi_mode == GeometryInstance3D.GI_MODE_STATIC and not _record_of(node):
		_use_probes(node, true)
	# The editor replaces the model when it has imported it again.
	if node.has_meta("dagtex_model") and node.get_parent() == self and Engine.is_editor_hint():
		reload.call_deferred()


static func _use_probes(node: GeometryInstance3D, is_used: bool) -> void:
	RenderingServer.instance_geometry_set_flag(node.get_instance(), RenderingServer.INSTANCE_FLAG_USE_DYNAMIC_GI, is_used)


func _find_model() -> Node:
	var path := _folder.path_join("scene.glb")
	for child in get_children().filter(func(each: Node) -> bool: return each.has_meta("dagtex_model")):
		if not child.get_meta("dagtex_model"):  # see unimported.tscn
			child.free()
			break
		if OS.has_feature("editor") and not Engine.is_editor_hint() and FileAccess.file_exists(path) and child.get_meta("dagtex_model") != FileAccess.get_md5(path):
			push_warning("DagTex: %s is newer than its import. Open the editor, or run godot --import." % path)
		return child
	var is_raw := FileAccess.file_exists(path) and not Engine.is_editor_hint()
	var made: Node = Finish.new().read(path) if is_raw else load(path).instantiate()
	made.name = "scene"
	add_child(made)
	return made


# See import.gd.
static func _give_back_materials(mesh: MeshInstance3D) -> void:
	var own: Array = mesh.get_meta("_dagtex_materials", [])
	for surface in mini(own.size(), mesh.get_surface_override_material_count()):
		if not mesh.mesh.surface_get_material(surface):
			mesh.mesh.surface_set_material(surface, own[surface])
		if mesh.get_surface_override_material(surface) == own[surface]:
			mesh.set_surface_override_material(surface, null)


func _baked_meshes() -> Array[MeshInstance3D]:
	var meshes: Array[MeshInstance3D]
	meshes.assign(find_children("*", "MeshInstance3D", true, false).filter(_is_own_bake))
	return meshes


# One level may be the child of another.
func _is_own_bake(node: Node) -> bool:
	return _record_of(node) and _level_of(node) == self


static func _level_of(node: Node) -> Node:
	while node and not node.is_in_group(LEVELS):
		node = node.get_parent()
	return node


func _mixed_lights() -> Array[Light3D]:
	var lights: Array[Light3D]
	lights.assign(model.find_children("*", "Light3D", true, false).filter(
		func(light: Node) -> bool: return _record_of(light).has("sharp_lamp")))
	return lights


func _last_export() -> int:
	return FileAccess.get_modified_time(_folder.path_join("dagtex.json")) if Engine.is_editor_hint() else 0


func _fresh(file: String) -> Resource:
	# Two instances of a level share their textures, but a reload must not.
	var mode := ResourceLoader.CACHE_MODE_IGNORE if Engine.is_editor_hint() or _was_loaded else ResourceLoader.CACHE_MODE_REUSE
	return ResourceLoader.load(_folder.path_join(file), "", mode)


# Importers rename nodes and materials, but keep glTF's extras.
static func _record_of(item: Object) -> Dictionary:
	return item.get_meta("extras", {}).get("dagtex", {})
