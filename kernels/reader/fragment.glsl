// For GLSL fragment shaders, after the reader. The includer defines DT_TEXTURES and DT_SHADOWS
// as the words where those buffers start, or -1.

// A pixel's query. Call it outside any branch: it takes derivatives.
dt_query dt_pixel_query(int object, int kind, vec3 position, vec3 normal, bool front) {
    uint textures = uint(max(DT_TEXTURES, 0));
    bool baked = DT_TEXTURES >= 0 && object >= 0;
    dt_query q = dt_query(0u, DT_ANY_PART, kind, 0.0, position, normal, vec3(0.0), vec3(0.0));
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
    if (DT_TEXTURES >= 0 && object >= 0) return dt_scene_surface(q);
    dt_surface s = dt_plain_surface();
#if DT_READS_ADAPTIVE
    s.baked = 1u << uint(DT_SHOW_LIGHT);  // what a lighting bake lacks gets the sharp lamps alone
    s.light = vec3(0.0);
#endif
    return s;
}

// Axes along the pixel's steps and the normal, which are the same axes in any space.
mat3 dt_pixel_frame(vec3 dx, vec3 dy, vec3 normal) {
    vec3 tangent = dt_normalized(dx - normal * dot(dx, normal));
    vec3 across = cross(normal, tangent);
    return mat3(tangent, dot(across, dy) < 0.0 ? -across : across, normal);
}

// dt_scene_light, with all arguments in Blender's world. Call it outside any branch.
vec3 dt_pixel_light(dt_surface s, dt_query q, vec3 position, vec3 normal, vec3 shading_normal) {
#if DT_READS_ADAPTIVE
    vec3 local = shading_normal * dt_pixel_frame(dFdx(position), dFdy(position), normal);
    return dt_scene_light(s, dt_pixel_frame(q.dx, q.dy, q.normal) * local, position, normal, shading_normal);
#else
    return s.light;
#endif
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
