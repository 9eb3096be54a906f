# The light in the air, as the probes of a LightmapGI. SPDX-License-Identifier: MIT
@tool
extends LightmapGI

const OUTSIDE_REACH := 4000.0

var _covered: AABB
var _points: PackedVector3Array
var _tetrahedra: PackedInt32Array
var _nodes: PackedInt32Array
var _harmonics: PackedColorArray  # those of each light group in turn
var _wanted: PackedColorArray  # the groups' tints, until they are mixed
var _mixed: PackedColorArray
var _task := -1


func fill(stored: Resource) -> AABB:
	_points = _unpacked(stored, "points").to_vector3_array()
	_tetrahedra = _unpacked(stored, "tetrahedra").to_int32_array()
	_nodes = _unpacked(stored, "nodes").to_int32_array()
	var halves := _unpacked(stored, "harmonics")
	@warning_ignore("integer_division")
	var image := Image.create_from_data(9, halves.size() / 54, false, Image.FORMAT_RGBH, halves)
	image.convert(Image.FORMAT_RGBAF)
	_harmonics = image.get_data().to_color_array()
	var bounds := AABB(_points[0], Vector3.ZERO)
	for point in _points.slice(0, -4):  # the last four are around all that is outside
		bounds = bounds.expand(point)
	return bounds


# What is outside every level takes the light of the current one. Any other keeps its own inside.
# Godot also uses an ordinary lightmap only while these bounds are in view.
func cover(bounds: AABB, is_current: bool) -> void:
	var wanted := bounds.grow(OUTSIDE_REACH * float(is_current))
	if wanted != _covered:
		_covered = wanted
		RenderingServer.lightmap_set_probe_bounds(light_data.get_rid(), wanted)
		RenderingServer.lightmap_set_probe_interior(light_data.get_rid(), not is_current)
		RenderingServer.instance_set_extra_visibility_margin(get_instance(), 0.0)  # has it read them


# After the first time this takes a few frames, on another thread.
func tint(tints: PackedColorArray) -> void:
	if _mixed.is_empty() and _points:
		_mix(tints)
		_show()
	elif _points:
		_wanted = tints


func _process(_seconds: float) -> void:
	if _task >= 0 and WorkerThreadPool.is_task_completed(_task):
		_join()
		_show()
	if _task < 0 and _wanted:
		_task = WorkerThreadPool.add_task(_mix.bind(_wanted))
		_wanted = PackedColorArray()


func _exit_tree() -> void:
	if _task >= 0:
		_join()


func _join() -> void:
	WorkerThreadPool.wait_for_task_completion(_task)
	_task = -1


func _mix(tints: PackedColorArray) -> void:
	var count := 9 * _points.size()
	var mixed := _harmonics.slice(0, count)
	for index in count if tints[0] != Color.WHITE else 0:
		mixed[index] *= tints[0]
	for group in range(1, floori(_harmonics.size() / float(count))):
		for index in count:
			mixed[index] += _harmonics[group * count + index] * tints[group]
	_mixed = mixed


func _show() -> void:
	RenderingServer.lightmap_set_probe_capture_data(light_data.get_rid(), _points, _mixed, _tetrahedra, _nodes)
	# What stands still reads its probes again only when it is paired anew.
	RenderingServer.instance_set_visible(get_instance(), false)
	RenderingServer.instance_set_visible(get_instance(), is_visible_in_tree())


static func _unpacked(stored: Resource, array: String) -> PackedByteArray:
	var entry: Array = stored.get_meta(array)
	return entry[1].decompress(entry[0], FileAccess.COMPRESSION_DEFLATE)
