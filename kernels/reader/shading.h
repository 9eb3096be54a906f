// From a surface to a colour. Every picture of a bake goes through these functions: the viewport,
// each engine, and by way of their twins in core/render/shading.py the previews.
//
// `shadow` scales the light that a surface receives. It is dt_preview_shade, or 1.

// The diffuse light that reaches a surface: its lightmap, or else a white sky times its occlusion.
DT_FN dt_vec3 dt_diffuse_light(dt_surface s) { return dt_has(s, DT_SHOW_LIGHT) ? s.light : dt_splat(s.ao); }

// The scene-linear radiance that leaves a surface.
DT_FN dt_vec3 dt_shade(dt_surface s, float shadow) {
    return dt_moved(s.emission, dt_times(s.color, dt_diffuse_light(s)), shadow);
}

// A surface as the inputs of an engine's metallic-roughness material, which adds its own lights.
struct dt_material {
    dt_vec3 albedo;
    float alpha;
    float occlusion;  // of the engine's ambient light
    float roughness;
    float metallic;
    dt_vec3 emission;  // with a lightmap, all that dt_shade gives
};

DT_FN dt_material dt_engine_material(dt_surface s, float shadow) {
    dt_material m;
    m.albedo = dt_scaled(s.color, shadow);
    m.alpha = s.alpha;
    m.occlusion = s.orm.x * s.ao;
    m.roughness = s.orm.y;
    m.metallic = s.orm.z;
    m.emission = dt_has(s, DT_SHOW_LIGHT) ? dt_shade(s, shadow) : s.emission;
    return m;
}

DT_FN dt_vec3 dt_hue(float turn) {
    dt_vec3 wave = dt_v3(DT_MATH(cos)(turn), DT_MATH(cos)(turn - 2.1f), DT_MATH(cos)(turn + 2.1f));
    return dt_moved(dt_splat(0.45f), wave, 0.4f);
}

// What a preview shows for DT_SHOW_x: one layer, a view for debugging, or the shaded surface.
DT_FN dt_vec3 dt_show(dt_surface s, dt_query q, int shown, float shadow) {
    DT_EACH_LAYER if (shown == $kind) return $shown;
    if (shown == DT_SHOW_SHADOWS) return dt_splat(shadow);
    if (shown == DT_SHOW_MIP_LEVEL) return dt_hue(4.2f - 0.9f * dt_mip_level(q));
    if (shown == DT_SHOW_ROOTS) return dt_hue(2.4f * DT_FLOAT(s.root / DT_ROOT_SIZE));
    if (shown == DT_SHOW_VOXELS) {
        int parity = (dt_floor(q.position.x) + dt_floor(q.position.y) + dt_floor(q.position.z)) & 1;
        return dt_scaled(s.color, parity == 0 ? 1.0f : 0.4f);
    }
    return dt_shade(s, shadow);
}
