# Mixed lamps: real lights whose bounce is baked. SPDX-License-Identifier: MIT
#
# Each is a light in the scene, which is yours to dim, tint or hide. It lights all but the baked
# surfaces, which take the same lamp from the bake, as its shadows are finer there. They get the shadows
# of moving things from a twin of the light, which sees nothing else.
@tool
extends Node3D

const SLOTS := 4  # as engine.glsl has
const ROW := 256
const TWIN_REACH := 2.5  # times its lamp's range, so that Godot's own fading never shows

var states: ImageTexture  # see `dt_lamp_states`

var _lamps: Array[Dictionary] = []
var _image: Image
var _shown: PackedByteArray
var _layer := 0


# `layer` is the mask of the baked surfaces, and `reach` the range of a lamp that has none.
func set_up(lights: Array[Light3D], sharp_count: int, layer: int, reach: float) -> void:
	_layer = layer
	_image = Image.create_empty(ROW, ceili((sharp_count + 1.0) / ROW), false, Image.FORMAT_RGBAH)
	_image.fill(Color(1, 1, 1, -2))
	states = ImageTexture.create_from_image(_image)
	for light in lights:
		var record: Dictionary = light.get_meta("extras").dagtex
		var twin := _twin_of(light, reach)
		add_child(twin)
		twin.transform = light.get_meta("dagtex_place")
		_lamps.append({"light": light, "twin": twin, "number": int(record.sharp_lamp), "group": int(record.group),
			"baked": light.get_meta("dagtex_color")})


func update(eye: Vector3, is_current: bool, casts_shadows: bool, tints: PackedColorArray) -> void:
	var away := func(lamp: Dictionary) -> float:
		return -1.0 if lamp.twin is DirectionalLight3D else lamp.twin.global_position.distance_to(eye)
	_lamps.sort_custom(func(a: Dictionary, b: Dictionary) -> bool: return away.call(a) < away.call(b))
	var slot := 0 if is_current and casts_shadows else SLOTS
	for lamp in _lamps:
		var tint := _follow(lamp, is_current, tints[lamp.group])
		var has_twin: bool = slot < SLOTS and tint != Color.BLACK and lamp.light.shadow_enabled
		lamp.twin.visible = has_twin
		if has_twin:  # Godot redraws a lamp's shadow only when something that it lights has moved
			lamp.twin.shadow_enabled = true  # but setting this has it drawn too
		lamp.twin.light_specular = -pow(4.0, slot)  # which tells `light()` its slot
		_image.set_pixel(lamp.number % ROW, floori(lamp.number / float(ROW)), Color(tint, slot if has_twin else -1))
		slot += int(has_twin)
	if _image.get_data() != _shown:
		_shown = _image.get_data()
		states.update(_image)


# Sets the real light up, and returns how much of the baked one is to be shown.
func _follow(lamp: Dictionary, is_current: bool, group_tint: Color) -> Color:
	if not is_instance_valid(lamp.light) or not lamp.light.is_visible_in_tree():
		return Color.BLACK
	var light: Light3D = lamp.light
	# Once it is moved, its baked shadows are of no use, and it lights everything itself.
	var is_in_place: bool = light.global_basis.z.normalized().distance_to(lamp.twin.global_basis.z.normalized()) < 1e-3
	is_in_place = is_in_place and (light is DirectionalLight3D or light.global_position.distance_to(lamp.twin.global_position) < 0.01)
	RenderingServer.instance_set_visible(light.get_instance(), is_current or light is not DirectionalLight3D)
	if (light.light_cull_mask & _layer == 0) != is_in_place:
		light.light_cull_mask ^= _layer
	# In a game the light shows its group's tint too, so the colour that it was given is kept aside.
	if light.light_color != lamp.get("tinted"):
		lamp.color = light.light_color.srgb_to_linear()
	var tinted: Color = Color(lamp.color * group_tint, 1.0).linear_to_srgb()
	if not Engine.is_editor_hint() and not tinted.is_equal_approx(light.light_color):
		light.light_color = tinted
	lamp.tinted = light.light_color
	if not is_in_place or light.light_energy <= 0.0:
		return Color.BLACK
	var baked: Color = lamp.baked
	return Color(lamp.color * light.light_energy / baked.clamp(Color(1e-9, 1e-9, 1e-9), Color(INF, INF, INF)), 1.0)


func _twin_of(light: Light3D, reach: float) -> Light3D:
	var twin: Light3D = OmniLight3D.new() if light is not DirectionalLight3D else DirectionalLight3D.new()
	if light is SpotLight3D and light.spot_angle < 70.0:
		twin.free()
		twin = SpotLight3D.new()
		twin.spot_angle = light.spot_angle + 5.0
		twin.spot_angle_attenuation = 0.005
	if twin is DirectionalLight3D:
		twin.sky_mode = DirectionalLight3D.SKY_MODE_LIGHT_ONLY
		twin.directional_shadow_split_1 = light.directional_shadow_split_1
		twin.directional_shadow_mode = light.directional_shadow_mode
		twin.directional_shadow_max_distance = light.directional_shadow_max_distance
	else:
		twin.set_param(Light3D.PARAM_RANGE, TWIN_REACH * minf(light.get_param(Light3D.PARAM_RANGE), reach))
		twin.set_param(Light3D.PARAM_ATTENUATION, 0.0)
	twin.shadow_enabled = true
	twin.light_cull_mask = _layer
	twin.shadow_caster_mask = ~_layer & 0xFFFFFFFF
	twin.light_volumetric_fog_energy = 0.0
	twin.light_bake_mode = Light3D.BAKE_DISABLED
	return twin
