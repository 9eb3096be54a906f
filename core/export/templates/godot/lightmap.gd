# The exported level, under an ordinary LightmapGI. SPDX-License-Identifier: MIT
@tool
extends "model.gd"

var _suns: Array[Light3D]


func _before_drawing() -> void:
	super()
	for sun in _suns.filter(is_instance_valid):
		RenderingServer.instance_set_visible(sun.get_instance(), sun.is_visible_in_tree() and _is_current())


func _lightmap() -> LightmapGIData:
	var layers := Texture2DArray.new()
	layers.create_from_images([_fresh("lightmap.dds").get_image()])
	var data := LightmapGIData.new()
	data.lightmap_textures = [layers]
	for mesh in _baked_meshes():
		data.add_user(_probes.get_path_to(mesh), Rect2(0, 0, 1, 1), 0, -1)
	return data


func _light_model() -> void:
	_probes.tint(PackedColorArray(range(16).map(func(_group: int) -> Color: return Color.WHITE)))
	_suns.assign(_mixed_lights().filter(func(light: Light3D) -> bool: return light is DirectionalLight3D))
