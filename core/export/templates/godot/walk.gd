# Drag to look. W, A, S and D walk, and Q and E go down and up. SPDX-License-Identifier: MIT
extends Camera3D

const RADIANS_A_PIXEL := 0.004

@export var speed := 2.0


func _unhandled_input(event: InputEvent) -> void:
	if event is InputEventMouseMotion and event.button_mask:
		rotation.y -= RADIANS_A_PIXEL * event.relative.x
		rotation.x = clampf(rotation.x - RADIANS_A_PIXEL * event.relative.y, -1.5, 1.5)


func _process(seconds: float) -> void:
	var step := Vector3(_axis(KEY_A, KEY_D), _axis(KEY_Q, KEY_E), _axis(KEY_W, KEY_S))
	position += step.rotated(Vector3.UP, rotation.y) * speed * seconds


func _axis(less: Key, more: Key) -> float:
	return float(Input.is_physical_key_pressed(more)) - float(Input.is_physical_key_pressed(less))
