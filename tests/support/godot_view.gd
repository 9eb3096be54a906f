extends SceneTree

var facts := {}
var _shots := 0
var _arguments := OS.get_cmdline_user_args()


func prepare(main: Node) -> void:
	pass # PREPARE


func shot(frames := 3) -> void:
	for frame in frames:
		await RenderingServer.frame_post_draw
	root.get_texture().get_image().save_png(_arguments[1] + "/shot%03d.png" % _shots)
	_shots += 1


func added(parent: Node, node: Node, properties := {}) -> Node:
	for property: String in properties:
		node.set(property, properties[property])
	parent.add_child(node)
	return node


func _median_seconds(frames: int) -> float:
	if not frames:
		return 0.0
	# Godot draws with slower shaders until its other threads have compiled the final ones.
	await RenderingServer.frame_post_draw
	await RenderingServer.frame_post_draw
	WorkerThreadPool.wait_for_task_completion(WorkerThreadPool.add_task(OS.delay_msec.bind(8000), true))
	var times := []
	for frame in 3 + frames:
		var start := Time.get_ticks_usec()
		await RenderingServer.frame_post_draw
		root.get_texture().get_image()
		times.append((Time.get_ticks_usec() - start) / 1e6)
	times = times.slice(3)
	times.sort()
	return times[times.size() >> 1]


func _initialize() -> void:
	var main: Node = load("res://" + _arguments[0]).instantiate()
	root.add_child(main)
	await process_frame
	await prepare(main)
	var seconds := await _median_seconds(int(_arguments[2]))
	await shot()
	var report := FileAccess.open(_arguments[1] + "/report.json", FileAccess.WRITE)
	report.store_string(JSON.stringify([RenderingServer.get_current_rendering_method(), seconds, facts]))
	report.close()
	printerr("the picture is saved")
	quit()
