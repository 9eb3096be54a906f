# Draws meshes under the bake, with shaded copies of their materials. SPDX-License-Identifier: MIT
#
# Only the renderer sees the copies. The nodes keep their own materials, which can be edited, replaced
# and saved as usual: a few are looked at in each frame, and their copies follow.
@tool
extends RefCounted

const MESHES_A_FRAME := 64
const MATERIALS_A_FRAME := 4
const CHANNELS: Array[Vector4] = [
	Vector4(1, 0, 0, 0), Vector4(0, 1, 0, 0), Vector4(0, 0, 1, 0), Vector4(0, 0, 0, 1), Vector4(0.333, 0.333, 0.333, 0)]
const NOT_DRAWN: Array[String] = [
	"anisotropy_enabled", "billboard_mode", "blend_mode", "detail_enabled", "distance_fade_mode", "grow",
	"heightmap_enabled", "proximity_fade_enabled", "refraction_enabled", "subsurf_scatter_enabled", "uv1_triplanar"]

var description: Dictionary
var sources := {}  # the text of each include
var programs := {}  # weak references to shaders, which all levels share
var level_flags := {}
var layer := 0  # the mask that baked surfaces are drawn with

var _values := {}  # the parameters that all of the level's materials have
var _meshes := {}  # by instance id: its record, its own materials, and their copies
var _originals := {}  # by material: its last look, and weak references to its copies
var _plain := StandardMaterial3D.new()
var _meshes_left: Array
var _originals_left: Array


static func can_copy(own: Material) -> bool:
	return own is BaseMaterial3D and own.shading_mode != BaseMaterial3D.SHADING_MODE_UNSHADED


static func lacks(own: BaseMaterial3D) -> Array[String]:
	return NOT_DRAWN.filter(func(property: String) -> bool: return bool(own.get(property)))


func has(mesh: Node) -> bool:
	return _meshes.has(mesh.get_instance_id())


# `record` is empty for a mesh that was not baked.
func shade(mesh: MeshInstance3D, record: Dictionary) -> void:
	var originals := _originals_of(mesh)
	var is_on_layer: bool = layer and record and mesh.layers == 1 and originals.all(
		func(own: Material) -> bool: return not own or can_copy(own))
	var copies := originals.map(_copy_of.bind(record.merged({"is_on_layer": is_on_layer})))
	_draw(mesh, copies)
	_meshes[mesh.get_instance_id()] = {"record": record, "originals": originals, "copies": copies}
	RenderingServer.instance_geometry_set_flag(
		mesh.get_instance(), RenderingServer.INSTANCE_FLAG_USE_DYNAMIC_GI, copies.all(func(each: Material) -> bool: return not each))
	RenderingServer.instance_set_layer_mask(mesh.get_instance(), layer if is_on_layer else mesh.layers)


func release(mesh: MeshInstance3D) -> void:
	_draw(mesh, [])
	_meshes.erase(mesh.get_instance_id())
	RenderingServer.instance_geometry_set_flag(
		mesh.get_instance(), RenderingServer.INSTANCE_FLAG_USE_DYNAMIC_GI, mesh.gi_mode != GeometryInstance3D.GI_MODE_DISABLED)
	RenderingServer.instance_set_layer_mask(mesh.get_instance(), mesh.layers)


func meshes() -> Array:
	return _meshes.keys().filter(is_instance_id_valid).map(instance_from_id)


func set_for_all(parameter: String, value: Variant) -> void:
	if _values.get(parameter) != value:
		_values[parameter] = value
		for entry: Dictionary in _originals.values():
			for copy: ShaderMaterial in _copies_in(entry):
				copy.set_shader_parameter(parameter, value)


func backdrop() -> ShaderMaterial:
	var material := ShaderMaterial.new()
	material.shader = _program("sky.gdshaderinc", {})
	_set_all(material, _values)
	_originals[null] = {"copies": [weakref(material)]}
	return material


func follow_edits() -> void:
	_meshes_left = _meshes_left if _meshes_left else _meshes.keys()
	for count in mini(MESHES_A_FRAME, _meshes_left.size()):
		var id: int = _meshes_left.pop_back()
		if not is_instance_id_valid(id):
			_meshes.erase(id)
		elif _meshes.has(id) and _originals_of(instance_from_id(id)) != _meshes[id].originals:
			shade(instance_from_id(id), _meshes[id].record)
	_originals_left = _originals_left if _originals_left else _originals.keys()
	for count in mini(MATERIALS_A_FRAME, _originals_left.size()):
		_refresh(_originals_left.pop_back())


func _refresh(own: Material) -> void:
	if not own or not _originals.has(own):
		return
	var entry: Dictionary = _originals[own]
	var look := _look_of(own)
	if _copies_in(entry).is_empty():
		_originals.erase(own)
	elif look != entry.look:
		entry.look = look
		for copy: ShaderMaterial in _copies_in(entry):
			_fill(copy, look, copy.get_meta("record"))


func _copies_in(entry: Dictionary) -> Array:
	entry.copies = entry.copies.filter(func(each: WeakRef) -> bool: return each.get_ref() != null)
	return entry.copies.map(func(each: WeakRef) -> Object: return each.get_ref())


func _originals_of(mesh: MeshInstance3D) -> Array:
	var count := mesh.mesh.get_surface_count() if mesh.mesh else 0
	return [mesh.material_override] if mesh.material_override else range(count).map(mesh.get_active_material)


func _draw(mesh: MeshInstance3D, copies: Array) -> void:
	for surface in 1 if mesh.material_override else mesh.get_surface_override_material_count():
		var shown: Material = copies[surface] if surface < copies.size() else null
		if mesh.material_override:
			RenderingServer.instance_geometry_set_material_override(mesh.get_instance(), (shown if shown else mesh.material_override).get_rid())
		else:
			shown = shown if shown else mesh.get_surface_override_material(surface)
			RenderingServer.instance_set_surface_override_material(mesh.get_instance(), surface, shown.get_rid() if shown else RID())


# Null if Godot is to draw it as it is, by the light of the probes.
func _copy_of(own: Material, record: Dictionary) -> ShaderMaterial:
	own = own if own else _plain
	var is_custom: bool = own is ShaderMaterial and own.shader and record.has("object") and own.shader.get_shader_uniform_list().any(
		func(uniform: Dictionary) -> bool: return uniform.name == "dt_object")
	if not (can_copy(own) or is_custom):
		return null
	if _originals.has(own):
		_refresh(own)
	if not _originals.has(own):
		_originals[own] = {"look": _look_of(own), "copies": []}
		if can_copy(own) and lacks(own):
			push_warning("DagTex: %s is drawn without %s. A shader of your own can have them, with baked_light.gdshaderinc." % [own.resource_name, lacks(own)])
	var copy := ShaderMaterial.new()
	copy.set_meta("record", record)
	_fill(copy, _originals[own].look, record)
	_originals[own].copies.append(weakref(copy))
	return copy


func _fill(copy: ShaderMaterial, look: Dictionary, record: Dictionary) -> void:
	if look.has("shader"):
		copy.shader = look.shader
	else:
		var has_baked_material: bool = record.get("baked_material", false)
		copy.shader = _program("surface.gdshaderinc", look.flags.merged({
			"MOVING": description.lighting and not record.has("object"),
			"LEAVES_MIXED_LAMPS": not record.is_on_layer,
			"CARRIED": record.get("carried", false),
			"HAS_BAKED_MATERIAL": has_baked_material,
			"MAY_BE_SMOOTH": look.flags.MAY_BE_SMOOTH or has_baked_material,
			"BLENDS": look.flags.BLENDS or record.get("has_alpha", false),
		}, true).merged(level_flags))
	copy.render_priority = look.priority
	copy.next_pass = look.next_pass if look.next_pass else _filter(look.get("tint", Color.WHITE))
	_set_all(copy, look.values.merged(_values, true).merged(_record_values(record), true))


# Blending cannot tint, so a second pass multiplies all that is behind.
static func _filter(tint: Color) -> Material:
	if tint.is_equal_approx(Color.WHITE):
		return null
	var filter := StandardMaterial3D.new()
	filter.shading_mode = BaseMaterial3D.SHADING_MODE_UNSHADED
	filter.blend_mode = BaseMaterial3D.BLEND_MODE_MUL
	filter.cull_mode = BaseMaterial3D.CULL_DISABLED
	filter.disable_fog = true
	filter.albedo_color = tint.linear_to_srgb()
	return filter


func _record_values(record: Dictionary) -> Dictionary:
	if not record.has("object"):
		return {}
	var rows: Array = record.to_grid + [0, 0, 0, 1]
	var to_grid := Projection()
	for index in 16:
		to_grid[index % 4][index >> 2] = rows[index]
	return {
		"dt_object": int(record.object),
		"dt_light_group": int(record.group),
		"dt_both_sides": record.double_sided,
		"dt_to_grid": to_grid,
		"dt_normal_to_grid": Transform3D(to_grid).basis.inverse().transposed(),
	}


static func _set_all(material: ShaderMaterial, values: Dictionary) -> void:
	for parameter: String in values:
		material.set_shader_parameter(parameter, values[parameter])


# Each combination of `flags` is a shader of its own, with no code for what it lacks.
func _program(file: String, flags: Dictionary) -> Shader:
	var code := "shader_type spatial;\n#define DT_SHARED\n"
	for flag: String in flags:
		code += "#define DT_%s %d\n" % [flag, int(flags[flag])]
	var key: String = description.reader + file + code
	var shader: Shader = programs[key].get_ref() if programs.has(key) else null
	if not shader:
		shader = Shader.new()
		shader.code = code + sources["dagtex.gdshaderinc"] + sources["baked_light.gdshaderinc"] + sources[file]
		programs[key] = weakref(shader)
	return shader


# All that a copy takes from its material.
func _look_of(own: Material) -> Dictionary:
	var look := {"priority": own.render_priority, "next_pass": own.next_pass, "values": {}}
	if own is ShaderMaterial:
		look.shader = own.shader
		for uniform: Dictionary in own.shader.get_shader_uniform_list() if own.shader else []:
			look.values[uniform.name] = own.get_shader_parameter(uniform.name)
		return look
	return look.merged(_standard_look(own), true)


func _standard_look(own: BaseMaterial3D) -> Dictionary:
	var specular := 0.16 * own.metallic_specular ** 2
	var record: Dictionary = own.get_meta("extras", {}).get("dagtex", {}) if description.lighting else {}
	var transmission: float = record.get("transmission", 0.0)
	var tint: Array = record.get("tint", [1, 1, 1])
	var color := own.albedo_color.srgb_to_linear()
	var hue := color / maxf((color.r + color.g + color.b) / 3.0, 1e-4)
	hue = Color.WHITE.lerp(Color(sqrt(hue.r), sqrt(hue.g), sqrt(hue.b)), transmission * (1.0 - own.metallic))
	var is_cutout := own.transparency in [BaseMaterial3D.TRANSPARENCY_ALPHA_SCISSOR, BaseMaterial3D.TRANSPARENCY_ALPHA_HASH]
	var is_packed: bool = own is ORMMaterial3D and own.orm_texture
	var maps := {
		"roughness": own.orm_texture if is_packed else own.roughness_texture,
		"metallic": own.orm_texture if is_packed else own.metallic_texture,
		"normal": own.normal_texture if own.normal_enabled else null,
		"glow": own.emission_texture if own.emission_enabled else null,
	}
	var glow := own.emission.srgb_to_linear() * own.emission_energy_multiplier * float(own.emission_enabled)
	var adds_glow: bool = maps.glow and own.emission_operator == BaseMaterial3D.EMISSION_OP_ADD
	var values := {
		"own_color": own.albedo_color,
		"own_color_map": own.albedo_texture,
		"own_glow": Vector3(glow.r, glow.g, glow.b) * float(adds_glow or not maps.glow),
		"own_glow_factor": Vector3.ONE * own.emission_energy_multiplier if adds_glow else Vector3(glow.r, glow.g, glow.b),
		"own_finish": Vector4(own.roughness, own.metallic, specular, transmission),
		"own_roughness_channel": CHANNELS[1 if is_packed else own.roughness_texture_channel],
		"own_metallic_channel": CHANNELS[2 if is_packed else own.metallic_texture_channel],
		"own_coat": Vector2(own.clearcoat, own.clearcoat_roughness),
		"own_sheen": PackedFloat32Array(record.get("sheen", [])),
		"own_backlight": own.backlight if own.backlight_enabled else Color.BLACK,
		"own_rim": Vector2(own.rim * float(own.rim_enabled), own.rim_tint),
		"own_uv_place": Vector4(own.uv1_scale.x, own.uv1_scale.y, own.uv1_offset.x, own.uv1_offset.y),
		"own_normal_strength": own.normal_scale,
		"own_cutoff": own.alpha_scissor_threshold,
		"own_has_vertex_colors": own.vertex_color_use_as_albedo,
	}
	var flags := {
		"HAS_GLOSS": specular + own.metallic > 0.0,
		"MAY_BE_SMOOTH": own.roughness < description.roughest_reflection or maps.roughness,
		"HAS_SHEEN": record.has("sheen"),
		"HAS_COAT": own.clearcoat_enabled,
		"IS_PIXELATED": own.texture_filter % 2 == 0,
		"BLENDS": transmission > 0.0 or (own.transparency != BaseMaterial3D.TRANSPARENCY_DISABLED and not is_cutout),
		"CUTS_OUT": is_cutout,
	}
	for map: String in maps:
		values["own_%s_map" % map] = maps[map]
		flags["HAS_%s_MAP" % map.to_upper()] = maps[map] != null
	return {"values": values, "flags": flags, "tint": hue * Color(tint[0], tint[1], tint[2])}
