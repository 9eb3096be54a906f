// All of an object's maps at once, with neutral values for those that were not baked.

struct dt_surface {
    uint baked;  // bit DT_SHOW_x is set if map x was baked
    uint root;
    dt_vec3 color;
    float alpha;
    dt_vec3 normal;  // in the object's space at rest
    dt_vec3 orm;
    dt_vec3 emission;
    dt_vec3 light;
    float ao;
};

DT_FN bool dt_has(dt_surface s, int kind) { return ((s.baked >> DT_UINT(kind)) & 1u) != 0u; }

DT_FN dt_surface dt_plain_surface() {
    dt_surface s;
    s.baked = 0u;
    s.root = 0u;
    s.color = dt_splat(DT_PLAIN_COLOR);
    s.alpha = 1.0f;
    s.normal = dt_v3(0.0f, 0.0f, 1.0f);
    s.orm = dt_v3(1.0f, 0.5f, 0.0f);
    s.emission = dt_splat(0.0f);
    s.light = dt_splat(1.0f);
    s.ao = 1.0f;
    return s;
}

DT_FN dt_surface dt_sample_surface(dt_buffer b, dt_query q) {
    dt_maps maps;
    maps.count = dt_clampi(DT_INT(dt_word(b, DT_MAP_COUNT)), 0, DT_MAX_MAPS);
    for (int slot = 0; slot < DT_MAX_MAPS; slot++) maps.slots[slot] = slot;
    dt_sample_maps(b, q, DT_OUT(maps));
    dt_surface s = dt_plain_surface();
    s.root = maps.root;
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= maps.count) break;
        int kind = DT_INT(dt_word(b, maps.open[i].record + DT_MAP_KIND));
        s.baked |= 1u << DT_UINT(kind);
        if (kind == DT_SHOW_BASE_COLOR) s.color = maps.values[i];
        if (kind == DT_SHOW_ALPHA) s.alpha = maps.values[i].x;
        if (kind == DT_SHOW_NORMAL) s.normal = dt_normalized(maps.values[i]);
        if (kind == DT_SHOW_ORM) s.orm = maps.values[i];
        if (kind == DT_SHOW_EMISSION) s.emission = maps.values[i];
        if (kind == DT_SHOW_LIGHT) s.light = maps.values[i];
        if (kind == DT_SHOW_AO) s.ao = maps.values[i].x;
    }
    return s;
}

DT_FN dt_vec3 dt_hue(float turn) {
    dt_vec3 wave = dt_v3(DT_MATH(cos)(turn), DT_MATH(cos)(turn - 2.1f), DT_MATH(cos)(turn + 2.1f));
    return dt_moved(dt_splat(0.45f), wave, 0.4f);
}

// What `dagtex preview` and the viewport show, unlit. `shade` is dt_preview_shade, or 1.
DT_FN dt_vec3 dt_show(dt_surface s, dt_query q, int shown, float shade) {
    if (shown == DT_SHOW_BASE_COLOR) return s.color;
    if (shown == DT_SHOW_ALPHA) return dt_splat(s.alpha);
    if (shown == DT_SHOW_NORMAL) return dt_moved(dt_splat(0.5f), s.normal, 0.5f);
    if (shown == DT_SHOW_ORM) return s.orm;
    if (shown == DT_SHOW_EMISSION) return s.emission;
    if (shown == DT_SHOW_LIGHT) return s.light;
    if (shown == DT_SHOW_AO) return dt_splat(s.ao);
    if (shown == DT_SHOW_SHADOWS) return dt_splat(shade);
    if (shown == DT_SHOW_MIP_LEVEL) return dt_hue(4.2f - 0.9f * dt_mip_level(q));
    if (shown == DT_SHOW_ROOTS) return dt_hue(2.4f * DT_FLOAT(s.root / DT_ROOT_SIZE));
    if (shown == DT_SHOW_VOXELS) {
        int parity = (dt_floor(q.position.x) + dt_floor(q.position.y) + dt_floor(q.position.z)) & 1;
        return dt_scaled(s.color, parity == 0 ? 1.0f : 0.4f);
    }
    dt_vec3 light = dt_has(s, DT_SHOW_LIGHT) ? s.light : dt_splat(s.ao);
    return dt_moved(s.emission, dt_times(s.color, light), shade);
}
