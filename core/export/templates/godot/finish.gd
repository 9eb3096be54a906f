# Finishes the scene of scene.glb, from the extras of its nodes and materials.
# SPDX-License-Identifier: MIT
@tool
extends RefCounted

# Flags of Godot's scene importer, whose own names exist in the editor alone.
const GENERATE_TANGENTS := 8
const DISABLE_MESH_COMPRESSION := 64
const MOVING_SHADOW_REACH := 50.0

var _shapes := {}  # by mesh


# For a project that runs before the editor has imported the file.
func read(path: String) -> Node:
	var document := GLTFDocument.new()
	var state := GLTFState.new()
	state.handle_binary_image = GLTFState.HANDLE_BINARY_EMBED_AS_UNCOMPRESSED
	document.append_from_file(path, state, GENERATE_TANGENTS | DISABLE_MESH_COMPRESSION)
	return finished(document.generate_scene(state), path)


func finished(scene: Node, path: String) -> Node:
	scene.set_meta("dagtex_model", FileAccess.get_md5(path))
	for node in scene.find_children("*", "", true, false):
		var extras: Dictionary = node.get_meta("extras", {})
		if node is Camera3D:
			node.current = false
		elif node is Light3D:
			_finish_light(node, extras.get("dagtex", {}))
		elif node is MeshInstance3D and node.mesh:
			_finish_mesh(node, extras, scene)
	return scene


func _finish_light(light: Light3D, record: Dictionary) -> void:
	# glTF gives irradiance, which falls off with the square of the distance.
	light.light_energy /= PI
	light.set_param(Light3D.PARAM_ATTENUATION, 2.0)
	# A spot is then half as bright in the middle of its blend, as it is in Blender.
	var blend: float = maxf(record.get("blend", 1.0), 0.02)
	light.set_param(Light3D.PARAM_SPOT_ATTENUATION, log(1.0 - blend / 2.0) / log(0.5))
	light.shadow_enabled = true
	if record.has("sharp_lamp"):  # an ordinary lightmap has its light already
		light.light_bake_mode = Light3D.BAKE_STATIC
		if light is DirectionalLight3D:  # its shadows fall on moving things alone
			light.directional_shadow_mode = DirectionalLight3D.SHADOW_PARALLEL_2_SPLITS
			light.directional_shadow_split_1 = 0.2
			light.directional_shadow_max_distance = MOVING_SHADOW_REACH
		# What was baked, to tell how the user has changed it.
		light.set_meta("dagtex_color", light.light_color.srgb_to_linear() * light.light_energy)
		light.set_meta("dagtex_place", _in_model(light).orthonormalized())


func _in_model(node: Node) -> Transform3D:
	return _in_model(node.get_parent()) * node.transform if node is Node3D else Transform3D.IDENTITY


func _finish_mesh(mesh: MeshInstance3D, extras: Dictionary, scene: Node) -> void:
	var flags: Array = extras.get("dagtex_flags", [])
	mesh.visible = "hidden" not in flags
	mesh.gi_mode = GeometryInstance3D.GI_MODE_STATIC if extras.has("dagtex") else GeometryInstance3D.GI_MODE_DYNAMIC
	mesh.cast_shadow = (
		GeometryInstance3D.SHADOW_CASTING_SETTING_OFF if "no_shadow" in flags
		else GeometryInstance3D.SHADOW_CASTING_SETTING_DOUBLE_SIDED
	)
	for surface in mesh.mesh.get_surface_count():
		if mesh.mesh.surface_get_material(surface) is BaseMaterial3D:
			_finish_material(mesh.mesh.surface_get_material(surface))
	if "collides" in flags:
		_add_body(mesh, scene)


# Godot's importer reads none of these from glTF.
func _finish_material(material: BaseMaterial3D) -> void:
	var record: Dictionary = material.get_meta("extras", {}).get("dagtex", {})
	if record.is_empty() or material.has_meta("dagtex_finished"):
		return
	material.set_meta("dagtex_finished", true)
	material.clearcoat_enabled = record.coat[0] > 0.0
	material.clearcoat = record.coat[0]
	material.clearcoat_roughness = record.coat[1]
	material.metallic_specular = sqrt(maxf(record.specular - 0.04 * record.coat[0], 0.0) / 0.16)


func _add_body(mesh: MeshInstance3D, scene: Node) -> void:
	if not _shapes.has(mesh.mesh):
		_shapes[mesh.mesh] = mesh.mesh.create_trimesh_shape()
	if not _shapes[mesh.mesh]:
		return
	var body := StaticBody3D.new()
	var shape := CollisionShape3D.new()
	shape.shape = _shapes[mesh.mesh]
	shape.shape.backface_collision = true
	mesh.add_child(body, true)
	body.add_child(shape, true)
	body.owner = scene
	shape.owner = scene
