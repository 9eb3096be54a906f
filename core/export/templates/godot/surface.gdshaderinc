// A mesh under the bake. level.gd puts its flags and the reader before this text.
// SPDX-License-Identifier: MIT
#if DT_ENGINE_LIGHTS
render_mode cull_disabled, diffuse_lambert;
#else
render_mode cull_disabled, unshaded;
#endif
#if DT_ENGINE_LIGHTS && DT_READS_ADAPTIVE
render_mode ambient_light_disabled;
#endif
#if DT_BLENDS
render_mode depth_prepass_alpha;
#endif

uniform int own_object = -1;
uniform int own_light_group = -1;
uniform bool own_both_sides = false;
uniform mat4 own_to_grid;
uniform mat3 own_normal_to_grid;

uniform vec4 own_color;
uniform vec3 own_glow;
uniform vec4 own_finish;  // roughness, metallic, specular and transmission
uniform vec4 own_uv_place;  // a scale and an offset
uniform float own_normal_strength;
uniform float own_cutoff;
uniform bool own_has_vertex_colors;
uniform sampler2D own_color_map : source_color, hint_default_white, filter_linear_mipmap;
uniform sampler2D own_glow_map : source_color, hint_default_white, filter_linear_mipmap;
uniform sampler2D own_orm_map : hint_default_white, filter_linear_mipmap;
uniform sampler2D own_normal_map : hint_normal, filter_linear_mipmap;

varying vec4 in_grid;  // and the part of a split object
varying vec3 grid_normal;
varying flat float mirroring;

vec4 dt_linear(vec4 color) {
#if CURRENT_RENDERER == RENDERER_COMPATIBILITY
    color.rgb = mix(color.rgb / 12.92, pow((color.rgb + 0.055) / 1.055, vec3(2.4)), step(0.04045, color.rgb));
#endif
    return color;
}

void vertex() {
#if DT_CARRIED
    in_grid = vec4((own_to_grid * vec4(CUSTOM0.xyz, 1.0)).xyz, CUSTOM0.w);
    grid_normal = own_normal_to_grid * CUSTOM1.xyz;
#else
    in_grid = vec4((own_to_grid * vec4(VERTEX, 1.0)).xyz, -1.0);
    grid_normal = own_normal_to_grid * NORMAL;
#endif
    mirroring = sign(determinant(mat3(MODEL_MATRIX)));
    UV = UV * own_uv_place.xy + own_uv_place.zw;
}

void fragment() {
    vec4 color = own_color * dt_linear(texture(own_color_map, UV)) * (own_has_vertex_colors ? COLOR : vec4(1.0));
#if DT_CUTS_OUT
    if (color.a < own_cutoff) discard;
#endif
    // Without culling, Godot takes a mirrored object's fronts for backs.
    bool is_front = FRONT_FACING == (mirroring > 0.0);
    NORMAL *= mirroring;
    mat3 to_world = mat3(INV_VIEW_MATRIX);
    vec3 position = dt_blender((INV_VIEW_MATRIX * vec4(VERTEX, 1.0)).xyz);
    bool is_perspective = PROJECTION_MATRIX[2].w != 0.0;
    vec3 eye = dt_blender(is_perspective ? INV_VIEW_MATRIX[3].xyz : INV_VIEW_MATRIX[2].xyz);
    dt_pixel px = dt_pixel_at(position, dFdx(position), dFdy(position), dt_blender(to_world * NORMAL), eye, is_perspective ? 1.0 : 0.0);
    px = dt_on_object(px, own_object, in_grid.xyz, dFdx(in_grid.xyz), dFdy(in_grid.xyz), grid_normal, is_front, own_both_sides);
    px.q.part = int(floor(in_grid.w + 0.5));
    px.group = own_light_group;
    dt_finish own = dt_finish(color.rgb, color.a, own_glow, own_finish.x, own_finish.y, own_finish.z, own_finish.w);
#if DT_HAS_MAPS
    vec3 orm = texture(own_orm_map, UV).rgb;
    own.roughness *= orm.g;
    own.metallic *= orm.b;
    own.emission *= dt_linear(texture(own_glow_map, UV)).rgb;
    vec2 tilt = 2.0 * texture(own_normal_map, UV).xy - 1.0;
    vec3 sideways = (TANGENT * tilt.x + BINORMAL * tilt.y) * own_normal_strength;
    if (own_normal_strength != 0.0) NORMAL = normalize(sideways + NORMAL * sqrt(max(1.0 - dot(tilt, tilt), 1e-4)));
    px.p.shading_normal = dt_blender(to_world * NORMAL);
#endif
    dt_surface s = dt_scene_surface(px.q);
    dt_shaded shaded = dt_shade_pixel(px, s, own, DT_SHOW_COMBINED);
#if DT_ENGINE_LIGHTS
    bool has_light = DT_READS_ADAPTIVE != 0 || dt_has(s, DT_SHOW_LIGHT);
    ALBEDO = dt_for_renderer(shaded.albedo);
    EMISSION = dt_for_renderer(has_light ? shaded.color : (dt_has(s, DT_SHOW_EMISSION) ? s.emission : own.emission));
    AO = s.orm.x * s.ao;
    ROUGHNESS = dt_has(s, DT_SHOW_ORM) ? s.orm.y : own.roughness;
    METALLIC = DT_READS_ADAPTIVE != 0 ? 0.0 : (dt_has(s, DT_SHOW_ORM) ? s.orm.z : own.metallic);
    SPECULAR = sqrt(own.specular / 0.16);
    if (dt_has(s, DT_SHOW_NORMAL)) {
        vec3 bent = dt_query_at(dt_start(DT_TEXTURES), px.q.object, px.q.position, s.normal).normal;
        bent = dt_carried(bent, px.q.dx, px.q.dy, px.q.normal, dFdx(VERTEX), dFdy(VERTEX), NORMAL);
        NORMAL = dot(bent, NORMAL) < 0.0 ? -bent : bent;
    }
#else
    ALBEDO = dt_for_renderer(shaded.color);
#endif
#if DT_BLENDS
    ALPHA = shaded.alpha;
#endif
}
