extends SceneTree


func prepare(main: Node) -> void:
	pass # PREPARE


func _initialize() -> void:
	var arguments := OS.get_cmdline_user_args()
	var main: Node = load("res://" + arguments[0]).instantiate()
	root.add_child(main)
	await process_frame
	await prepare(main)
	var times := []
	for frame in 4 + int(arguments[2]):
		var start := Time.get_ticks_usec()
		await RenderingServer.frame_post_draw
		root.get_texture().get_image()
		times.append((Time.get_ticks_usec() - start) / 1e6)
	times = times.slice(3)
	times.sort()
	root.get_texture().get_image().save_png(arguments[1] + "/picture.png")
	var report := [RenderingServer.get_current_rendering_method(), times[times.size() >> 1]]
	FileAccess.open(arguments[1] + "/report.json", FileAccess.WRITE).store_string(JSON.stringify(report))
	quit()
