# The exported level, shaded from its bake. SPDX-License-Identifier: MIT
@tool
extends "model.gd"

const Lamps := preload("lamps.gd")
const Materials := preload("materials.gd")
const MOST_GROUPS := 16
const GROUP_PREFIX := "light_groups/"
const TO_BLENDER := Transform3D(Basis(Vector3(1, 0, 0), Vector3(0, 0, 1), Vector3(0, -1, 0)), Vector3.ZERO)

## Show the baked world behind everything.
@export var sky := true
## Let moving things cast shadows on the level, from its sun and its Mixed lamps.
@export var moving_shadows := true
## Where the level has such lamps, its baked meshes are drawn on this layer in place of the first.
@export_range(2, 20) var baked_layer := 20:
	set(value):
		baked_layer = value
		if model:
			reload()
## For a bake of textures or shadows: light it by the scene's lamps, in place of its preview's light.
## Your own lights always add to a bake.
@export var engine_lights := false:
	set(value):
		engine_lights = value
		if model:
			reload()

var _materials: Materials
var _lamps: Lamps
var _backdrop: MeshInstance3D
var _tints := {}
var _applied := {}  # the instance ids of the meshes that `apply` was given
var _others: Array[int] = []  # those of all other meshes that were not baked
var _next_other := 0


## Give any meshes under a node the bake's own light in the air, shadows and reflections.
## Without this they take Godot's probes, and metals get it by themselves.
func apply(node: Node) -> void:
	for mesh: Node in node.find_children("*", "MeshInstance3D", true, false) + [node]:
		if mesh is MeshInstance3D and _materials and mesh != _backdrop and (not _record_of(mesh) or _is_own_bake(mesh)):
			_applied[mesh.get_instance_id()] = true
			_materials.shade(mesh, _record_of(mesh))


## Set a light group's weight, or its linear tint as a Color.
func set_light_group(group: String, weight: Variant) -> void:
	_tints[group] = weight if weight is Color else Color(weight, weight, weight)
	if _materials:
		_show_tints()


func _process(seconds: float) -> void:
	super(seconds)
	if _materials:
		_materials.follow_edits()
		_adopt_metals()


func _exit_tree() -> void:
	super()
	_release()
	_others.clear()


func _before_drawing() -> void:
	super()
	if not _materials:
		return
	_materials.set_for_all("dt_to_bake", Projection(TO_BLENDER * global_transform.affine_inverse()))
	var is_current := _is_current()
	if _backdrop:
		_backdrop.visible = sky and is_current
	if _materials.layer:
		var camera := get_viewport().get_camera_3d()
		_lamps.update(camera.global_position if camera else global_position, is_current, moving_shadows, _group_tints())
		_materials.set_for_all("dt_tone", _tone(camera))


# The exposure, and whether bright colours are compressed as they are drawn.
func _tone(camera: Camera3D) -> Vector2:
	var look := camera.environment if camera and camera.environment else get_world_3d().environment
	if not look or look.glow_enabled or look.adjustment_enabled or look.ssao_enabled:
		return Vector2(1, 0)
	return Vector2(look.tonemap_exposure, float(look.tonemap_mode != Environment.TONE_MAPPER_LINEAR))


func _on_node_added(node: Node) -> void:
	super(node)
	if node is MeshInstance3D and not _record_of(node) and node != _backdrop:
		if description.lighting:
			_others.append(node.get_instance_id())
		elif is_ancestor_of(node):  # only our shader can give it baked shadows
			_shade_later.call_deferred(node.get_instance_id())
	elif node is MeshInstance3D and _is_own_bake(node) and _materials and not _materials.has(node):
		_shade_later.call_deferred(node.get_instance_id())
	elif node is Camera3D and _materials and _materials.layer and node.get_cull_mask_value(1) and not Engine.is_editor_hint():
		node.set_cull_mask_value(baked_layer, true)


func _shade_later(id: int) -> void:
	if is_instance_id_valid(id) and _materials:
		_materials.shade(instance_from_id(id), _record_of(instance_from_id(id)))


# Godot's probes hold no reflections, so metal and glass that come into the level take ours.
func _adopt_metals() -> void:
	for count in mini(Materials.MESHES_A_FRAME, _others.size()):
		_next_other = (_next_other + 1) % _others.size()
		var mesh := instance_from_id(_others[_next_other]) as MeshInstance3D
		if not mesh or not mesh.is_inside_tree():
			_others.remove_at(_next_other)
		elif not _applied.has(mesh.get_instance_id()):
			var holders := get_tree().get_nodes_in_group(LEVELS).filter(
				func(level: Node) -> bool: return level.get("_materials") and level._materials.has(mesh))
			var is_wanted := _reflects(mesh) and mesh.get_world_3d() == get_world_3d() and distance_to(mesh.global_position) == 0.0
			if is_wanted and not holders:
				_materials.shade(mesh, {})
			elif not is_wanted and self in holders:
				_materials.release(mesh)


static func _own_materials(mesh: MeshInstance3D) -> Array:
	return range(mesh.mesh.get_surface_count() if mesh.mesh else 0).map(mesh.get_active_material)


static func _can_be_drawn(mesh: MeshInstance3D) -> bool:
	return mesh.gi_mode != GeometryInstance3D.GI_MODE_DISABLED and _own_materials(mesh).all(
		func(each: Material) -> bool: return Materials.can_copy(each) and not Materials.lacks(each))


static func _reflects(mesh: MeshInstance3D) -> bool:
	return _can_be_drawn(mesh) and _own_materials(mesh).any(
		func(each: BaseMaterial3D) -> bool: return each.metallic > 0.5 or _record_of(each).get("transmission", 0.0) > 0.0)


func _get_property_list() -> Array[Dictionary]:
	var properties: Array[Dictionary] = []
	for group: String in description.get("groups", []):
		properties.append({"name": GROUP_PREFIX + group, "type": TYPE_COLOR, "hint": PROPERTY_HINT_COLOR_NO_ALPHA})
	return properties


func _get(property: StringName) -> Variant:
	if property.begins_with(GROUP_PREFIX):
		return _tints.get(property.trim_prefix(GROUP_PREFIX), Color.WHITE)
	return null


func _set(property: StringName, value: Variant) -> bool:
	if property.begins_with(GROUP_PREFIX):
		set_light_group(property.trim_prefix(GROUP_PREFIX), value)
	return property.begins_with(GROUP_PREFIX)


func _group_tints() -> PackedColorArray:
	var tints := PackedColorArray(description.groups.map(func(group: String) -> Color: return _tints.get(group, Color.WHITE)))
	tints.resize(MOST_GROUPS)
	return tints


func _show_tints() -> void:
	var tints := Array(_group_tints()).map(func(tint: Color) -> Vector3: return Vector3(tint.r, tint.g, tint.b))
	_materials.set_for_all("dt_tints", PackedVector3Array(tints))
	_probes.tint(_group_tints())


func _release() -> void:
	for mesh: MeshInstance3D in _materials.meshes() if _materials else []:
		_materials.release(mesh)
	_materials = null


func _light_model() -> void:
	_release()
	for node: Node in [_lamps, _backdrop].filter(is_instance_valid):
		node.free()
	_lamps = null
	_backdrop = null
	var device := RenderingServer.get_rendering_device()
	var most := device.limit_get(RenderingDevice.LIMIT_MAX_TEXTURE_SIZE_2D) if device else 16384
	if max(description.width, description.height, description.atlas_height, description.map_atlas_height) > most:
		push_error("DagTex: the bake is larger than this device's textures. Export it with --layout compact.")
		return
	_materials = _new_materials()
	_materials.layer = 1 << (baked_layer - 1) if _mixed_lights() else 0
	_lamps = Lamps.new()
	add_child(_lamps, false, INTERNAL_MODE_BACK)
	_lamps.set_up(_mixed_lights(), description.sharp_lamps, _materials.layer, bounds.size.length())
	_materials.set_for_all("dt_lamp_states", _lamps.states)
	_materials.level_flags = {"HAS_MIXED_LAMPS": _materials.layer != 0, "BY_SCENE_LAMPS": _shows_scene_lamps()}
	_show_tints()
	for light: Light3D in model.find_children("*", "Light3D", true, false):
		if _record_of(light) and "light" not in description.maps:
			light.visible = _shows_scene_lamps()
	if description.camera.sky and description.starts.reflections >= 0:
		_add_backdrop()
	for mesh: MeshInstance3D in find_children("*", "MeshInstance3D", true, false):
		if _level_of(mesh) == self and mesh != _backdrop and (_record_of(mesh) or not description.lighting):
			_materials.shade(mesh, _record_of(mesh))
		elif mesh.owner == model and _can_be_drawn(mesh):  # it moves, and a door is too large for one probe
			_applied[mesh.get_instance_id()] = true
	for id: int in _applied:
		_shade_later(id)
	notify_property_list_changed()


func _new_materials() -> Materials:
	var made := Materials.new()
	made.description = description
	for include: String in ["dagtex", "baked_light", "surface", "sky"]:
		made.sources[include + ".gdshaderinc"] = _fresh(include + ".gdshaderinc").code
	if not get_tree().root.has_meta("dagtex_programs"):
		get_tree().root.set_meta("dagtex_programs", {})
	made.programs = get_tree().root.get_meta("dagtex_programs")
	made.set_for_all("dt_words", _fresh("dagtex.dds"))
	made.set_for_all("dt_atlas", _fresh("dagtex_atlas.dds") if description.atlas_height else null)
	made.set_for_all("dt_map_atlas", _fresh("dagtex_maps.dds") if description.map_atlas_height else null)
	made.set_for_all("dt_places", PackedInt32Array(description.places))
	return made


func _add_backdrop() -> void:
	_backdrop = MeshInstance3D.new()
	_backdrop.mesh = QuadMesh.new()
	_backdrop.material_override = _materials.backdrop()
	_backdrop.custom_aabb = AABB(-1e6 * Vector3.ONE, 2e6 * Vector3.ONE)
	_backdrop.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
	# Godot then compiles its shaders for probes as the level loads, and not when a character comes in.
	_backdrop.gi_mode = GeometryInstance3D.GI_MODE_DYNAMIC
	add_child(_backdrop, false, INTERNAL_MODE_BACK)


# A bake with no light of its own always does, if the scene has lamps.
func _shows_scene_lamps() -> bool:
	var has_light: bool = "ao" in description.maps or description.lights
	var has_lamps := model.find_children("*", "Light3D", true, false).any(_record_of)
	return "light" not in description.maps and (engine_lights or (has_lamps and not has_light))
