# The exported level, shaded from its bake. SPDX-License-Identifier: MIT
@tool
extends "model.gd"

const MOST_GROUPS := 16
const GROUP_PREFIX := "light_groups/"

## Let Godot's own lights add to the bake. A bake with neither light nor shadows always does.
@export var engine_lights := false:
	set(value):
		engine_lights = value
		if model:
			reload()
## Show the baked world behind everything.
@export var sky := true:
	set(value):
		sky = value
		if model:
			reload()

var _words: Texture2D
var _atlas: Texture2D
var _tints := {}
var _shaders := {}
var _materials: Array[WeakRef] = []


func _ready() -> void:
	super()
	if not Engine.is_editor_hint():
		get_tree().node_added.connect(func(node: Node) -> void:
			if node is MeshInstance3D and is_ancestor_of(node):
				apply.call_deferred(node))
		apply(self)


## Give any meshes under a node the light in the air, and the baked shadows.
## Those under this node get them by themselves.
func apply(node: Node) -> void:
	for mesh: MeshInstance3D in _meshes_under(node):
		for surface in mesh.get_surface_override_material_count():
			var own := mesh.get_active_material(surface)
			if own is ShaderMaterial:
				continue
			var material := _material_for(own if own else StandardMaterial3D.new(), _record_of(mesh))
			if mesh.material_override:
				mesh.material_override = material
			else:
				mesh.set_surface_override_material(surface, material)


## Set a light group's weight, or its linear tint as a Color.
func set_light_group(group: String, weight: Variant) -> void:
	_tints[group] = weight if weight is Color else Color(weight, weight, weight)
	_materials.assign(_materials.filter(func(each: WeakRef) -> bool: return each.get_ref() != null))
	for each in _materials:
		each.get_ref().set_shader_parameter("dt_tints", _tint_array())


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


func _tint_array() -> PackedVector3Array:
	var tints := PackedVector3Array()
	for group: String in description.groups:
		var tint: Color = _tints.get(group, Color.WHITE)
		tints.append(Vector3(tint.r, tint.g, tint.b))
	tints.resize(MOST_GROUPS)
	return tints


func _light_model() -> void:
	var device := RenderingServer.get_rendering_device()
	var most := device.limit_get(RenderingDevice.LIMIT_MAX_TEXTURE_SIZE_2D) if device else 16384
	if max(description.width, description.height, description.atlas_height) > most:
		push_error("DagTex: the bake is larger than this device's textures. Export it with --layout compact.")
		return
	_words = _fresh("dagtex.dds")
	_atlas = _fresh("dagtex_atlas.dds") if description.atlas_height else null
	_shaders.clear()
	apply(model)
	for light: Light3D in model.find_children("*", "Light3D", true, false):
		light.shadow_enabled = true
		light.visible = _uses_engine_lights()
	if sky and description.camera.sky and description.starts.reflections >= 0:
		var backdrop := MeshInstance3D.new()
		backdrop.mesh = QuadMesh.new()
		backdrop.material_override = _new_material("sky.gdshaderinc", {})
		backdrop.custom_aabb = AABB(-1e6 * Vector3.ONE, 2e6 * Vector3.ONE)
		backdrop.cast_shadow = GeometryInstance3D.SHADOW_CASTING_SETTING_OFF
		model.add_child(backdrop)
	notify_property_list_changed()


func _uses_engine_lights() -> bool:
	var has_light: bool = "light" in description.maps or "ao" in description.maps or description.lights
	return engine_lights or (not has_light and model.find_children("*", "Light3D", true, false))


# Each combination of `flags` is a shader of its own, with no code for what it lacks.
func _new_material(file: String, flags: Dictionary) -> ShaderMaterial:
	var code := "shader_type spatial;\n"
	for flag: String in flags:
		code += "#define DT_%s %d\n" % [flag, int(flags[flag])]
	for include in ["dagtex.gdshaderinc", file]:
		if not _shaders.has(include):
			_shaders[include] = _fresh(include).code
		code += _shaders[include]
	if not _shaders.has(code):
		_shaders[code] = Shader.new()
		_shaders[code].code = code
	var material := ShaderMaterial.new()
	material.shader = _shaders[code]
	material.set_shader_parameter("dt_words", _words)
	material.set_shader_parameter("dt_atlas", _atlas)
	material.set_shader_parameter("dt_tints", _tint_array())
	_materials.append(weakref(material))
	return material


func _material_for(own: BaseMaterial3D, record: Dictionary) -> ShaderMaterial:
	var gloss := _record_of(own)
	var specular: float = gloss.get("specular", 0.16 * own.metallic_specular ** 2)
	var transmission: float = gloss.get("transmission", 0.0) if description.lighting else 0.0
	var is_cutout := own.transparency == BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR
	var is_clear: bool = own.transparency != BaseMaterial3D.TRANSPARENCY_DISABLED and not is_cutout
	var material := _new_material("surface.gdshaderinc", {
		"MOVING": description.lighting and record.is_empty(),
		"CARRIED": record.get("carried", false),
		"HAS_BAKED_MATERIAL": record.get("baked_material", false),
		"HAS_GLOSS": specular + own.metallic > 0.0,
		"MAY_BE_SMOOTH": own.roughness < description.roughest_reflection or own.roughness_texture or record.get("baked_material", false),
		"HAS_MAPS": own.normal_texture or own.roughness_texture or own.emission_texture,
		"BLENDS": is_clear or transmission > 0.0 or record.get("has_alpha", false),
		"CUTS_OUT": is_cutout,
		"ENGINE_LIGHTS": _uses_engine_lights(),
	})
	var color := own.albedo_color.srgb_to_linear()
	var glow := own.emission.srgb_to_linear() * own.emission_energy_multiplier * float(own.emission_enabled)
	if own.emission_texture and own.emission_operator == BaseMaterial3D.EMISSION_OP_ADD:
		glow = Color.WHITE * own.emission_energy_multiplier
	var parameters := {
		"color": Vector4(color.r, color.g, color.b, color.a),
		"glow": Vector3(glow.r, glow.g, glow.b),
		"finish": Vector4(own.roughness, own.metallic, specular, transmission),
		"uv_place": Vector4(own.uv1_scale.x, own.uv1_scale.y, own.uv1_offset.x, own.uv1_offset.y),
		"color_map": own.albedo_texture,
		"glow_map": own.emission_texture,
		"orm_map": own.roughness_texture,
		"normal_map": own.normal_texture,
		"normal_strength": own.normal_scale if own.normal_texture else 0.0,
		"cutoff": own.alpha_scissor_threshold,
		"has_vertex_colors": own.vertex_color_use_as_albedo,
	}
	if record:
		var rows: Array = record.to_grid + [0, 0, 0, 1]
		var to_grid := Projection()
		for index in 16:
			to_grid[index % 4][index >> 2] = rows[index]
		parameters.merge({
			"object": int(record.object),
			"light_group": int(record.group),
			"both_sides": record.double_sided,
			"to_grid": to_grid,
			"normal_to_grid": Transform3D(to_grid).basis.inverse().transposed(),
		})
	for parameter: String in parameters:
		material.set_shader_parameter("own_" + parameter, parameters[parameter])
	return material
