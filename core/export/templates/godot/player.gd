# A character to start a game from. Drag to look, walk with W, A, S and D, jump with Space, and
# switch the torch with F. SPDX-License-Identifier: MIT
extends CharacterBody3D

const RADIANS_A_PIXEL := 0.004

@export var speed := 3.0
@export var jump_speed := 4.0


# It starts at an empty named PlayerStart, or else where the scene's camera is.
func _ready() -> void:
	var viewer: Camera3D = get_parent().get_node_or_null("Camera")
	var start: Node3D = get_parent().find_child("PlayerStart", true, false)
	start = start if start else viewer
	if start:
		global_position = start.global_position - Vector3(0, 0.8 * float(start == viewer), 0)
		rotation.y = start.global_rotation.y
	if viewer:
		viewer.queue_free()
	$Arm.add_excluded_object(get_rid())
	$Arm/Camera.make_current()


func _unhandled_input(event: InputEvent) -> void:
	if event is InputEventMouseMotion and event.button_mask:
		rotation.y -= RADIANS_A_PIXEL * event.relative.x
		$Arm.rotation.x = clampf($Arm.rotation.x - RADIANS_A_PIXEL * event.relative.y, -1.3, 0.8)
	elif event is InputEventKey and event.is_pressed() and event.physical_keycode == KEY_F:
		$Torch.visible = not $Torch.visible


func _physics_process(seconds: float) -> void:
	var step := basis * Vector3(_axis(KEY_A, KEY_D), 0, _axis(KEY_W, KEY_S)).normalized() * speed
	var jumps := is_on_floor() and Input.is_physical_key_pressed(KEY_SPACE)
	velocity = Vector3(step.x, jump_speed if jumps else velocity.y + get_gravity().y * seconds, step.z)
	move_and_slide()


func _axis(less: Key, more: Key) -> float:
	return float(Input.is_physical_key_pressed(more)) - float(Input.is_physical_key_pressed(less))
