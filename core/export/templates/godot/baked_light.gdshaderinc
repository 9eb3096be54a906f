// The baked light, for a shader of your own on a mesh of the level. SPDX-License-Identifier: MIT
//
//   #include "baked_light.gdshaderinc"
//   void vertex() { DT_BAKED_VERTEX }
//   void fragment() { ALBEDO = ...; ROUGHNESS = ...; DT_BAKED_LIGHT }
//
// The sun and Mixed lamps then come from their real lights, with Godot's shadows.
#ifndef DT_SHARED
#define DT_SHARED
#define DT_HAS_MIXED_LAMPS 1
#define DT_LEAVES_MIXED_LAMPS 1
#include "dagtex.gdshaderinc"
#endif

uniform int dt_object = -1;  // the level sets these
uniform int dt_light_group = -1;
uniform bool dt_both_sides = false;
uniform mat4 dt_to_grid;
uniform mat3 dt_normal_to_grid;

varying vec4 dt_in_grid;  // and the part of a split object
varying vec3 dt_grid_normal;
varying flat float dt_mirroring;

#define DT_REST_POSE(position, part, normal) \
    dt_in_grid = vec4((dt_to_grid * vec4(position, 1.0)).xyz, part); \
    dt_grid_normal = dt_normal_to_grid * normal; \
    dt_mirroring = sign(determinant(mat3(MODEL_MATRIX)));

#define DT_BAKED_VERTEX DT_REST_POSE(VERTEX, -1.0, NORMAL)

// `vertex` and `normal` are in the view.
dt_pixel dt_godot_pixel(mat4 from_view, mat4 projection, vec3 vertex, vec3 normal, vec4 in_grid, vec3 grid_normal, bool is_front) {
    vec3 position = (from_view * vec4(vertex, 1.0)).xyz;
    bool is_perspective = projection[2].w != 0.0;
    vec3 eye = is_perspective ? from_view[3].xyz : from_view[2].xyz;
    dt_pixel px = dt_pixel_at(position, dFdx(position), dFdy(position), mat3(from_view) * normal, eye, is_perspective ? 1.0 : 0.0);
    px = dt_on_object(px, dt_object, in_grid.xyz, dFdx(in_grid.xyz), dFdy(in_grid.xyz), grid_normal, is_front, dt_both_sides);
    px.q.part = int(floor(in_grid.w + 0.5));
    px.group = dt_light_group;
    return px;
}

#define DT_BAKED_LIGHT { \
    dt_pixel dt_px = dt_godot_pixel(dt_to_bake * INV_VIEW_MATRIX, PROJECTION_MATRIX, VERTEX, NORMAL, dt_in_grid, dt_grid_normal, FRONT_FACING); \
    dt_feed dt_fed = dt_feed_at(dt_px, dt_scene_surface(dt_px.q), dt_finish(ALBEDO, 1.0, vec3(0.0), ROUGHNESS, METALLIC, 0.16 * SPECULAR * SPECULAR, 0.0)); \
    IRRADIANCE = vec4(dt_fed.entering * dt_fed.diffuse, 1.0); \
    RADIANCE = vec4(dt_fed.reflected, 1.0); \
    EMISSION += dt_for_renderer(dt_fed.highlights); \
}
