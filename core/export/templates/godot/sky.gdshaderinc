// The baked world, on a quad at the far plane. SPDX-License-Identifier: MIT
render_mode unshaded, cull_disabled, depth_draw_never, fog_disabled;

void vertex() { POSITION = vec4(2.0 * VERTEX.xy, CLIP_SPACE_FAR + 1e-7, 1.0); }

void fragment() {
    vec4 point = INV_PROJECTION_MATRIX * vec4(2.0 * SCREEN_UV - 1.0, 1.0, 1.0);
    vec3 ahead = PROJECTION_MATRIX[2].w == 0.0 ? vec3(0.0, 0.0, -1.0) : point.xyz;
    ALBEDO = dt_for_renderer(dt_scene_sky(mat3(dt_to_bake * INV_VIEW_MATRIX) * ahead));
}
