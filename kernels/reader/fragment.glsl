// For GLSL fragment shaders, after the reader: the layers and shadows of a bake of textures, without
// the engine's material. dt_shade_pixel does all this and more.

// A pixel's query. Call it outside any branch: it takes derivatives.
dt_query dt_pixel_query(int object, int kind, vec3 position, vec3 normal, bool front) {
    uint textures = dt_start(DT_TEXTURES);
    bool baked = DT_TEXTURES >= 0 && object >= 0;
    dt_query q = dt_query_in_grid(0u, position, normal);
    if (baked) {
        bool flipped = !front && dt_double_sided(textures, uint(object));
        q = dt_query_at(textures, uint(object), position, flipped ? -normal : normal);
    }
    q.kind = kind;
    q.dx = dFdx(q.position);
    q.dy = dFdy(q.position);
    return q;
}

dt_surface dt_pixel_surface(int object, dt_query q) {
    if (DT_TEXTURES < 0 || object < 0) q.object = DT_ABSENT;
    return dt_scene_surface(q);
}

// The picture of `dagtex preview`. The world normal faces the camera.
vec4 dt_pixel_preview(dt_surface s, dt_query q, int shown, vec3 world_position, vec3 world_normal) {
    float shade = 1.0;
    uint shadows = uint(max(DT_SHADOWS, 0));
    if (DT_SHADOWS >= 0 && shown == DT_SHOW_SHADOWS) shade = dt_mean_visibility(shadows, world_position, world_normal);
    if (DT_SHADOWS >= 0 && shown == DT_SHOW_COMBINED) {
        shade = dt_preview_shade(shadows, world_position, world_normal, !dt_has(s, DT_SHOW_LIGHT));
    }
    return vec4(dt_show(s, q, shown, shade), shown == DT_SHOW_COMBINED ? s.alpha : 1.0);
}
