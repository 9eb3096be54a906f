// For shaders whose one buffer holds all of a scene's bakes. The includer defines DT_TEXTURES,
// DT_LAMPS, DT_LAMP_SHADOWS, DT_MATERIALS and DT_MATERIAL_LINKS as the words where they start, or -1.

// An object's layers. Under a lighting bake, materials that the engine cannot evaluate were baked
// apart, and are added here. `light` is then still without its sharp lamps.
DT_FN dt_surface dt_scene_surface(dt_query q) {
    dt_surface lit = dt_sample_surface(DT_UINT(max(DT_TEXTURES, 0)), q);
#if DT_MATERIALS >= 0
    uint links = DT_UINT(DT_MATERIAL_LINKS);
    uint link = 13u * q.object;
    q.object = dt_word(links, link + 12u);
    if (q.object == DT_ABSENT) return lit;
    float scale = dt_length(dt_vector(links, link));
    q.position = dt_transform(links, link, q.position);
    q.dx = dt_scaled(q.dx, scale);
    q.dy = dt_scaled(q.dy, scale);
    dt_surface s = dt_sample_surface(DT_UINT(DT_MATERIALS), q);
    s.baked |= lit.baked;
    s.light = lit.light;
    s.light_gradient = lit.light_gradient;
    s.light_normal = lit.light_normal;
    return s;
#else
    return lit;
#endif
}

// All diffuse light on a surface, for a shading normal that is given in the grid and in Blender's
// world. Any other bake than a lighting bake keeps its light as it is.
DT_FN dt_vec3 dt_scene_light(dt_surface s, dt_vec3 in_grid, dt_vec3 position, dt_vec3 normal, dt_vec3 in_world) {
    dt_vec3 light = dt_soft_light(s, in_grid);
#if DT_LAMPS >= 0
    light = dt_moved(light, dt_sharp_light(DT_UINT(DT_LAMPS), DT_UINT(DT_LAMP_SHADOWS), position, normal, in_world), 1.0f);
#endif
    return light;
}
