// For one buffer that holds all of a scene's bakes: from a pixel to its colour. Every engine, the viewport
// and CUDA call dt_shade_pixel. The includer defines where each bake starts, or -1. In C, point dt_words
// at the buffer first.
//
// Define these, or DT_MOVING, before the reader, to compile only what one material needs.
DT_SCENE_WORDS
#ifndef DT_HAS_BAKED_MATERIAL
#define DT_HAS_BAKED_MATERIAL 1  // 0 where the engine's own material needs no stand-in from a DAG
#endif
#ifndef DT_HAS_GLOSS
#define DT_HAS_GLOSS 1
#endif

#ifndef DT_MAY_BE_SMOOTH
#define DT_MAY_BE_SMOOTH 1  // 0 where the roughness is never below DT_ROUGHEST_REFLECTION
#endif

#ifndef DT_TINT
#define DT_TINT(group) dt_splat(1.0f)  // a light group's weight, as RGB
#endif

DT_FN dt_vec3 dt_tint(int group) { return DT_TINT(group); }

#ifndef DT_PLACE
#define DT_PLACE(start) (start)  // a lookup here lets one compiled program read many buffers
#endif

DT_FN dt_buffer dt_start(int start) { return DT_AT_WORD(DT_UINT(DT_PLACE(start > 0 ? start : 0))); }

// Where a light group's cells (0), air (1) and reflections (2) start.
DT_FN dt_buffer dt_group_part(int group, uint part, int of_first) {
#if DT_GROUP_COUNT > 1
    return DT_AT_WORD(dt_word(dt_start(DT_GROUPS), 4u * DT_UINT(group) + part));
#else
    return dt_start(of_first);
#endif
}

// An object's layers, less a lighting bake's own. Materials that the engine cannot evaluate were
// baked apart, and take the place of those that the bake lacks.
DT_FN dt_surface dt_scene_surface(dt_query q) {
    dt_surface s = dt_plain_surface();
#if DT_READS_UNIFORM && (DT_HAS_BAKED_MATERIAL || !DT_READS_ADAPTIVE)
    for (int part = DT_READS_ADAPTIVE; part < (DT_MATERIALS >= 0 ? 2 : 1) && q.object != DT_ABSENT; part++) {
        dt_buffer b = dt_start(part == 0 ? DT_TEXTURES : DT_MATERIALS);
        if (part == 1) {
            dt_buffer links = dt_start(DT_MATERIAL_LINKS);
            float scale = dt_length(dt_vector(links, 16u * q.object));
            q.position = dt_transform(links, 16u * q.object, q.position);
            q.object = dt_word(links, 16u * q.object + 12u);
            q.dx = dt_scaled(q.dx, scale);
            q.dy = dt_scaled(q.dy, scale);
            if (q.object == DT_ABSENT) break;
        }
        dt_maps maps;
        dt_ask_for_all(b, DT_OUT(maps));
        dt_sample_uniform(b, q, DT_OUT(maps));
        s = dt_with_maps(b, s, DT_OUT(maps));
    }
#endif
    return s;
}

// A pixel of a mesh. The query's object is DT_ABSENT if it was not baked.
struct dt_pixel {
    dt_query q;
    dt_point p;
    dt_vec3 dx;  // how the position in the world changes between pixels
    dt_vec3 dy;
    bool is_front;
    int group;  // the light group of its emission, or -1
    float jitter;
};

// A direction in the space of (dx, dy, normal), taken to another in which the same pixel has these.
DT_FN dt_vec3 dt_carried(dt_vec3 v, dt_vec3 dx, dt_vec3 dy, dt_vec3 normal, dt_vec3 to_dx, dt_vec3 to_dy, dt_vec3 to_normal) {
    dt_vec3 along = dt_normalized(dt_moved(dx, normal, -dt_dot(dx, normal)));
    dt_vec3 to_along = dt_normalized(dt_moved(to_dx, to_normal, -dt_dot(to_dx, to_normal)));
    dt_vec3 across = dt_cross(normal, along);
    dt_vec3 to_across = dt_cross(to_normal, to_along);
    float handed = (dt_dot(across, dy) < 0.0f) == (dt_dot(to_across, to_dy) < 0.0f) ? 1.0f : -1.0f;
    return dt_moved(dt_moved(dt_scaled(to_normal, dt_dot(v, normal)), to_along, dt_dot(v, along)), to_across, handed * dt_dot(v, across));
}

#if DT_READS_ADAPTIVE
// Each light group's light at a pixel, less the sharp lamps'. The loops here test at their ends, since a
// software renderer runs the body of a `for` once more than it must.
DT_FN dt_lit dt_scene_soft_lit(dt_pixel px, float roughness, bool has_gloss) {
    dt_vec3 mirrored = dt_mirrored(px.p, roughness);
#if !DT_MOVING
    dt_vec3 normal_in_grid = dt_carried(px.p.shading_normal, px.dx, px.dy, px.p.normal, px.q.dx, px.q.dy, px.q.normal);
    mirrored = dt_carried(mirrored, px.dx, px.dy, px.p.normal, px.q.dx, px.q.dy, px.q.normal);
#endif
    dt_lit total = dt_unlit();
    int group = 0;
    do {
        dt_vec3 tint = dt_tint(group);
        if (DT_GROUP_COUNT > 1 && dt_mean(tint) == 0.0f) continue;
#if DT_MOVING
        if (DT_AIR < 0) break;
        dt_soft soft = dt_air_light(dt_group_part(group, 1u, DT_AIR), px.p.position, px.p.shading_normal, mirrored);
#else
        dt_soft soft = dt_surface_light(dt_group_part(group, 0u, DT_TEXTURES), px.q, normal_in_grid, mirrored);
#endif
        dt_lit lit = dt_soft_lit(dt_group_part(group, 2u, DT_REFLECTIONS), DT_REFLECTIONS >= 0 && has_gloss, soft, px.p, roughness);
        total.diffuse = dt_plus(total.diffuse, dt_times(lit.diffuse, tint));
        total.reflected = dt_plus(total.reflected, dt_times(lit.reflected, tint));
    } while (++group < DT_GROUP_COUNT);
    return total;
}

// The list of the sharp lamps that may light a point. DT_LAMP_COUNT need only tell none, one and more apart.
DT_FN uint dt_scene_lamps(dt_vec3 position) {
    return dt_lamps_at(dt_start(DT_LAMPS), position, DT_LAMP_COUNT == 1 ? 1u : dt_word(dt_start(DT_LAMP_SHADOWS), 0u));
}

DT_FN dt_lit dt_add_scene_lamp(dt_lit lit, uint n, dt_point p, float roughness, dt_vec3 tint) {
    // With one lamp every address of its header is known, and the compiler merges their reads.
    dt_buffer shadows = dt_start(DT_LAMP_SHADOWS);
    uint light = DT_LAMP_COUNT == 1 ? (DT_FAST != 0 ? 4u : 2u) : dt_word(shadows, 1u + n);
    int group = DT_GROUP_COUNT == 1 ? 0 : DT_INT(dt_word(dt_start(DT_GROUPS), DT_UINT(4 * DT_GROUP_COUNT) + n));
    return dt_add_lamp(lit, dt_start(DT_LAMPS), shadows, n, light, p, roughness, dt_times(tint, dt_tint(group)));
}

// A smooth mesh of few faces stands for a curved one. Shadows are looked up from that, or its own faces would
// give it a hard terminator.
DT_FN dt_point dt_on_curve(dt_pixel px) {
#if !DT_MOVING
    float bend = dt_length(dt_cross(dt_normalized(dt_cross(px.dx, px.dy)), px.p.normal));
    float voxel = px.q.object == DT_ABSENT ? 0.0f : dt_length(px.dx) / dt_max(dt_length(px.q.dx), 1e-20f);
    px.p.position = dt_moved(px.p.position, px.p.normal, DT_BULGE * voxel * dt_clamp(bend / DT_BULGE_BEND - 1.0f, 0.0f, 1.0f));
#endif
    return px.p;
}

// All the light of a lighting bake at a pixel.
DT_FN dt_lit dt_scene_lit(dt_pixel px, float roughness, bool has_gloss) {
    dt_lit total = dt_scene_soft_lit(px, roughness, has_gloss);
#if DT_LAMP_COUNT
    px.p = dt_on_curve(px);
    uint list = dt_scene_lamps(px.p.position);
    uint index = 0u;
    if (dt_listed_count(list) == 0u) return total;
    do {
        total = dt_add_scene_lamp(total, dt_listed_lamp(dt_start(DT_LAMPS), list, index), px.p, roughness, dt_splat(1.0f));
    } while (++index < dt_listed_count(list));
#endif
    return total;
}
#endif

DT_FN dt_vec3 dt_scene_sky(dt_vec3 direction) {
    dt_vec3 total = dt_splat(0.0f);
    for (int group = 0; group < DT_GROUP_COUNT && DT_REFLECTIONS >= 0; group++) {
        total = dt_plus(total, dt_times(dt_sky(dt_group_part(group, 2u, DT_REFLECTIONS), direction), dt_tint(group)));
    }
    return total;
}

// The engine's material `own`, with the maps that were baked in place of its values.
DT_FN dt_finish dt_baked_finish(dt_pixel px, dt_surface s, dt_finish own) {
    if (dt_has(s, DT_SHOW_BASE_COLOR)) {
        own.color = s.color;
        own.alpha = s.alpha;
        own.emission = s.emission;
    }
    if (dt_has(s, DT_SHOW_ALPHA)) own.alpha = s.alpha;
    if (dt_has(s, DT_SHOW_EMISSION)) own.emission = s.emission;
    if (dt_has(s, DT_SHOW_ORM)) {
        own.roughness = s.orm.y;
        own.metallic = s.orm.z;
    }
    if (DT_HAS_GLOSS == 0) {
        own.specular = 0.0f;
        own.metallic = 0.0f;
    }
    if (DT_READS_ADAPTIVE != 0 && px.group >= 0) own.emission = dt_times(own.emission, dt_tint(px.group));
    return own;
}

// The shading normal in the world: the baked one, if there is one.
DT_FN dt_vec3 dt_baked_normal(dt_pixel px, dt_surface s) {
    if (!dt_has(s, DT_SHOW_NORMAL)) return px.p.shading_normal;
    dt_vec3 bent = dt_query_at(dt_start(DT_TEXTURES), px.q.object, px.q.position, s.normal).normal;
    // On a back, the query's normal and the baked one may each be the front's. Both must face the eye.
    float turn = px.is_front || dt_double_sided(dt_start(DT_TEXTURES), px.q.object) ? 1.0f : -1.0f;
    bent = dt_scaled(bent, DT_READS_ADAPTIVE != 0 && !px.is_front ? -1.0f : turn);
    return dt_carried(bent, px.q.dx, px.q.dy, dt_scaled(px.q.normal, turn), px.dx, px.dy, px.p.normal);
}

// The share of its light that a shadow bake leaves to a pixel.
DT_FN float dt_scene_shade(dt_pixel px, dt_surface s) {
#if DT_SHADOWS >= 0
    bool falloff = DT_READS_ADAPTIVE == 0 && !dt_has(s, DT_SHOW_LIGHT);
    return dt_filtered_shade(dt_start(DT_SHADOWS), px.p.position, px.p.normal, falloff, px.p.footprint, px.jitter);
#else
    return 1.0f;
#endif
}

// What `dagtex preview` shows for DT_SHOW_x. `own` is the engine's material, for what was not baked.
DT_FN dt_shaded dt_shade_pixel(dt_pixel px, dt_surface s, dt_finish own, int shown) {
    own = dt_baked_finish(px, s, own);
    float shade = 1.0f;
#if DT_SHADOWS >= 0
    if (shown == DT_SHOW_SHADOWS) shade = dt_mean_visibility(dt_start(DT_SHADOWS), px.p.position, px.p.normal);
    if (shown == DT_SHOW_COMBINED) shade = dt_scene_shade(px, s);
#endif
    dt_shaded shaded;
#if DT_READS_ADAPTIVE
    px.p.shading_normal = dt_baked_normal(px, s);
    dt_lit lit = dt_scene_lit(px, own.roughness, DT_MAY_BE_SMOOTH != 0 && own.specular + own.metallic > 0.0f);
    lit.diffuse = dt_scaled(lit.diffuse, shade);
    s.light = lit.diffuse;
    shaded = dt_shade_lit(own, px.p, lit);
#else
    s.color = own.color;
    s.emission = own.emission;
    shaded.color = dt_shade(s, shade);
    shaded.alpha = own.alpha;
    shaded.albedo = dt_scaled(own.color, shade);
#endif
    if (shown != DT_SHOW_COMBINED) {
        shaded.color = dt_show(s, px.q, shown, shade);
        shaded.alpha = 1.0f;
    }
    return shaded;
}

// A pixel with nothing baked. Its normal must face the eye, which is a position and 1, or a direction and 0.
DT_FN dt_pixel dt_pixel_at(dt_vec3 position, dt_vec3 dx, dt_vec3 dy, dt_vec3 normal, dt_vec3 eye, float is_position) {
    dt_pixel px;
    px.q = dt_query_in_grid(DT_ABSENT, position, normal);
    px.p.position = position;
    px.p.normal = dt_normalized(normal);
    px.p.shading_normal = px.p.normal;
    px.p.to_eye = dt_normalized(dt_moved(eye, position, -is_position));
    px.p.footprint = dt_footprint(dx, dy);
    px.dx = dx;
    px.dy = dy;
    px.is_front = true;
    px.group = -1;
    float noise = dt_dot(position, dt_v3(0.7549f, 0.5698f, 0.618f)) / dt_max(px.p.footprint, 1e-9f);
    px.jitter = noise - DT_MATH(floor)(noise);
    return px;
}

// The same pixel on the baked `object`, or on none if that is negative. The vectors are in its grid.
DT_FN dt_pixel dt_on_object(dt_pixel px, int object, dt_vec3 position, dt_vec3 dx, dt_vec3 dy, dt_vec3 normal, bool is_front, bool double_sided) {
    px.q = dt_query_in_grid(object < 0 ? DT_ABSENT : DT_UINT(object), position, dt_scaled(normal, !is_front && double_sided ? -1.0f : 1.0f));
    px.q.dx = dx;
    px.q.dy = dy;
    px.is_front = is_front;
    return px;
}

// A grey, matte material.
DT_FN dt_finish dt_plain_finish() {
    dt_finish m;
    m.color = dt_splat(DT_PLAIN_COLOR);
    m.alpha = 1.0f;
    m.emission = dt_splat(0.0f);
    m.roughness = 1.0f;
    m.metallic = 0.0f;
    m.specular = 0.0f;
    m.transmission = 0.0f;
    return m;
}
