// SPDX-License-Identifier: MIT
shader_type spatial;
render_mode cull_disabled;

#include "dagtex.gdshaderinc"

uniform int dt_object = -1;
uniform mat4 dt_to_object;

varying vec3 rest_position;
varying vec3 rest_normal;
varying vec3 world_position;
varying vec3 world_normal;

// Godot's world has Y up, and Blender's has Z up.
vec3 to_blender(vec3 v) { return vec3(v.x, -v.z, v.y); }

void vertex() {
    rest_position = (dt_to_object * vec4(VERTEX, 1.0)).xyz;
    rest_normal = transpose(inverse(mat3(dt_to_object))) * NORMAL;
    world_position = to_blender((MODEL_MATRIX * vec4(VERTEX, 1.0)).xyz);
    world_normal = to_blender(MODEL_NORMAL_MATRIX * NORMAL);
}

void fragment() {
    dt_surface s = dt_plain_surface();
    vec3 facing = normalize(FRONT_FACING ? world_normal : -world_normal);
    if (DT_TEXTURES >= 0 && dt_object >= 0) {
        uint b = uint(max(DT_TEXTURES, 0));
        bool flipped = !FRONT_FACING && dt_double_sided(b, uint(dt_object));
        dt_query q = dt_query_at(b, uint(dt_object), rest_position, flipped ? -rest_normal : rest_normal);
        q.dx = dFdx(q.position);
        q.dy = dFdy(q.position);
        s = dt_scene_surface(q);
        s.light = dt_scene_light(s, q.normal, world_position, facing, facing);
    }
    if (s.alpha < 0.5) discard;
    float shade = 1.0;
    if (DT_SHADOWS >= 0) {
        shade = dt_preview_shade(uint(max(DT_SHADOWS, 0)), world_position, facing, false);
    }
    dt_material m = dt_engine_material(s, shade);
    ALBEDO = m.albedo;
    AO = m.occlusion;
    ROUGHNESS = m.roughness;
    METALLIC = m.metallic;
    EMISSION = m.emission;
    if (dt_has(s, DT_SHOW_NORMAL)) {
        vec3 local_normal = transpose(mat3(dt_to_object)) * s.normal;
        NORMAL = normalize(mat3(VIEW_MATRIX) * (MODEL_NORMAL_MATRIX * local_normal));
    }
}
