// The light of a lighting bake, and the metallic-roughness model that turns it into a colour. The
// CPU's twins are in core/render/lit_shading.py. To shade a point with your own material:
//
//   dt_soft soft = dt_surface_light(textures, q, shading_normal_in_the_grid, mirrored_in_the_grid);
//   dt_lit lit = dt_soft_lit(reflections, true, soft, point, finish.roughness);
//   for each lamp n that dt_lamps_at lists:
//       lit = dt_add_lamp(lit, lamps, shadows, n, dt_word(shadows, 1u + n), point, finish.roughness, tint);
//   dt_shaded shaded = dt_shade_lit(finish, point, lit);
//
// Light is diffuse light: what a white matte surface would show.

// All in Blender's world. `normal` is the mesh's own, faces the eye, and biases the shadows.
struct dt_point {
    dt_vec3 position;
    dt_vec3 normal;
    dt_vec3 shading_normal;
    dt_vec3 to_eye;
    float footprint;
};

// A material at a point.
struct dt_finish {
    dt_vec3 color;
    float alpha;
    dt_vec3 emission;
    float roughness;
    float metallic;
    float specular;  // what it reflects straight on, where it is no metal
    float transmission;
};

// Soft light for the shading normal, and for a surface that faces the way that the eye is mirrored.
struct dt_soft {
    dt_vec3 light;
    dt_vec3 mirrored;
};

struct dt_lit {
    dt_vec3 diffuse;
    dt_vec3 reflected;  // the radiance around the mirrored direction
    dt_vec3 highlight;  // of sharp lamps: the part that goes with the reflectance straight on,
    dt_vec3 edge_highlight;  // and the part that goes with that at grazing angles
};

// How far the reflectance has risen toward 1. It is nearer to the Fresnel curve of glass than Schlick's.
DT_FN float dt_grazing(float cosine) { return DT_MATH(exp2)(-DT_FRESNEL_FALLOFF * cosine) * (1.0f - cosine); }

// Rough surfaces reflect more along their normal.
DT_FN dt_vec3 dt_mirrored(dt_point p, float roughness) {
    dt_vec3 mirrored = dt_moved(dt_scaled(p.to_eye, -1.0f), p.shading_normal, 2.0f * dt_dot(p.to_eye, p.shading_normal));
    return dt_normalized(dt_mixed(mirrored, p.shading_normal, roughness * roughness));
}

DT_FN dt_vec3 dt_turned_light(dt_vec3 light, dt_vec3 gradient, dt_vec3 tilt) { return dt_scaled(light, dt_max(1.0f + dt_dot(gradient, tilt), 0.0f)); }

// The stored light, turned toward a shading normal. Any other bake's light stays as it is.
DT_FN dt_vec3 dt_soft_light(dt_surface s, dt_vec3 normal) {
    dt_vec3 gradient = dt_scaled(dt_minus(s.light_gradient, dt_splat(0.5f)), DT_GRADIENT_RANGE);
    return dt_turned_light(s.light, gradient, dt_minus(normal, s.light_normal));
}

#if DT_READS_ADAPTIVE
// Both directions are in the grid.
DT_FN dt_soft dt_surface_light(dt_buffer b, dt_query q, dt_vec3 normal, dt_vec3 mirrored) {
    dt_soft soft;
#if DT_FAST
    dt_light_sum sum = dt_tile_light(b, q);
    soft.light = dt_turned_light(sum.light, sum.gradient, dt_minus(normal, q.normal));
    soft.mirrored = dt_turned_light(sum.light, sum.gradient, dt_minus(mirrored, q.normal));
#else
    dt_maps maps;
    maps.count = 3;
    for (int slot = 0; slot < DT_MAX_MAPS; slot++) maps.slots[slot] = slot;
    dt_sample_lighting(b, q, DT_OUT(maps));
    dt_surface s = dt_plain_surface();
#if DT_MAX_MAPS >= 3
    s.light = maps.values[0];
    s.light_gradient = maps.values[1];
    s.light_normal = dt_normalized(maps.values[2]);
#endif
    soft.light = dt_soft_light(s, normal);
    soft.mirrored = dt_soft_light(s, mirrored);
#endif
    return soft;
}

#if DT_MAX_MAPS >= 6
// The air has the light of six surfaces, which face x, y, z, -x, -y and -z. Between those it varies
// as the first band of spherical harmonics does, plus the squares that make it exact at each.
DT_FN dt_soft dt_air_light(dt_buffer b, dt_vec3 position, dt_vec3 normal, dt_vec3 mirrored) {
    dt_query q = dt_query_at(b, 0u, position, dt_splat(0.0f));
    uint record = dt_object_record(b, 0u);
    uint ends = dt_word(b, dt_root_record(b, record, 0u) + DT_ROOT_PART);  // of its cells, 10 bits each
    float unit = DT_FLOAT(1u << dt_word(b, record + DT_OBJECT_HEIGHT)) / 512.0f;
    q.position = dt_v3(dt_clamp(q.position.x, 0.0f, DT_FLOAT(ends & 1023u) * unit), dt_clamp(q.position.y, 0.0f, DT_FLOAT((ends >> 10u) & 1023u) * unit),
                       dt_clamp(q.position.z, 0.0f, DT_FLOAT(ends >> 20u) * unit));
    dt_maps maps;
    maps.count = 6;
    for (int slot = 0; slot < DT_MAX_MAPS; slot++) maps.slots[slot] = slot;
    dt_filter_maps(b, q, DT_OUT(maps), record, true);
    dt_soft soft;
    soft.light = dt_splat(0.0f);
    soft.mirrored = soft.light;
    for (int side = 0; side < 6; side++) {
        dt_vec3 axis = dt_scaled(dt_corner(1 << (side % 3)), side < 3 ? 1.0f : -1.0f);
        soft.light = dt_moved(soft.light, maps.values[side], 0.5f * dt_dot(axis, normal) * (dt_dot(axis, normal) + 1.0f));
        soft.mirrored = dt_moved(soft.mirrored, maps.values[side], 0.5f * dt_dot(axis, mirrored) * (dt_dot(axis, mirrored) + 1.0f));
    }
    soft.light = dt_clamped(soft.light, 0.0f, DT_FAR);
    soft.mirrored = dt_clamped(soft.mirrored, 0.0f, DT_FAR);
    return soft;
}
#endif
#endif

// Probes give the reflections of smooth surfaces, and the soft light's direction those of rough ones.
DT_FN dt_lit dt_soft_lit(dt_buffer reflections, bool has_probes, dt_soft soft, dt_point p, float roughness) {
    dt_lit lit;
    lit.diffuse = soft.light;
    lit.reflected = soft.mirrored;
    lit.highlight = dt_splat(0.0f);
    lit.edge_highlight = lit.highlight;
    float by_probes = dt_clamp((DT_ROUGHEST_REFLECTION - roughness) / DT_REFLECTION_FADE, 0.0f, 1.0f);
    if (has_probes && by_probes > 0.0f) {
        float narrowed = roughness * DT_MATH(pow)(dt_clamp(dt_dot(p.to_eye, p.shading_normal), DT_FLATTEST_VIEW, 1.0f), DT_NARROWING);
        dt_vec3 probed = dt_reflection(reflections, p.position, p.normal, dt_mirrored(p, roughness), narrowed, dt_mean(soft.light));
        lit.reflected = dt_mixed(lit.reflected, probed, by_probes);
    }
    return lit;
}

// Only the fast layout has a light's records on texels.
DT_FN dt_row dt_light_row(dt_buffer shadows, uint at) {
#if DT_FAST
    return dt_texel_row(shadows, at);
#else
    return dt_row_at(shadows, at);
#endif
}

DT_FN float dt_smoothstep(float x) {
    x = dt_clamp(x, 0.0f, 1.0f);
    return x * x * (3.0f - 2.0f * x);
}

// Add the sharp lamp `n`, whose shadow maps start at `light`. Its highlight is GGX's.
DT_FN dt_lit dt_add_lamp(dt_lit lit, dt_buffer lamps, dt_buffer shadows, uint n, uint light, dt_point p, float roughness, dt_vec3 tint) {
    dt_row power = dt_texel_row(lamps, n * DT_LAMP_SIZE);
    dt_row shape = dt_texel_row(lamps, n * DT_LAMP_SIZE + DT_LAMP_BLEND);  // blend, is flat, range; is matte
    dt_row eye = dt_light_row(shadows, light + DT_LIGHT_VIEWS + DT_VIEW_EYE);
    dt_vec3 toward = dt_moved(eye.v, p.position, -eye.w);
    float radius = power.w;
    float squared = dt_max(dt_dot(toward, toward), radius * radius + 1e-12f);
    toward = dt_normalized(toward);
    float facing = dt_max(dt_dot(toward, p.shading_normal), 0.0f);
    float share = facing / squared;
#if DT_READS_PERSPECTIVE
    dt_row cone = dt_light_row(shadows, light + DT_LIGHT_CONE);
    float cosine = -dt_dot(toward, cone.v);
    share *= dt_smoothstep((1.0f - squared * shape.v.z) / DT_RANGE_FADE);
    if (shape.v.x > 0.0f) share *= dt_smoothstep((cosine - cone.w) * shape.v.x);
    if (shape.v.y > 0.0f) share *= dt_max(cosine, 0.0f);
#endif
    if (share * dt_mean(tint) > 0.0f) share *= dt_penumbra(shadows, light, p.position, p.normal, radius, p.footprint);
    dt_vec3 arriving = dt_scaled(dt_times(power.v, tint), share);

    dt_vec3 halfway = dt_normalized(dt_plus(toward, p.to_eye));
    float width = dt_clamp(roughness * roughness + 0.5f * radius / DT_MATH(sqrt)(squared), DT_NARROWEST_HIGHLIGHT, 1.0f);
    float along = dt_dot(halfway, p.shading_normal);
    float slope = width / (along * along * (width * width - 1.0f) + 1.0f);
    float seen = dt_max(dt_dot(p.to_eye, p.shading_normal), 1e-3f);
    float gloss = (1.0f - shape.w) * 0.5f * slope * slope / dt_mix(2.0f * facing * seen, facing + seen, width);
    float edge = dt_grazing(dt_clamp(dt_dot(halfway, toward), 0.0f, 1.0f));
    lit.diffuse = dt_plus(lit.diffuse, arriving);
    lit.highlight = dt_moved(lit.highlight, arriving, gloss * (1.0f - edge));
    lit.edge_highlight = dt_moved(lit.edge_highlight, arriving, gloss * edge);
    return lit;
}

DT_FN dt_lit dt_unlit() {
    dt_lit lit;
    lit.diffuse = dt_splat(0.0f);
    lit.reflected = lit.diffuse;
    lit.highlight = lit.diffuse;
    lit.edge_highlight = lit.diffuse;
    return lit;
}

// Where there are many lamps, a grid follows their records, and lists those that reach each of its cells:
//
//   grid     | 3 floats: its low corner | 1 / a cell's width | cells in x, y, z | 0 | cells... | lists... |
//   cell     | -> its list << DT_LIST_BITS + the list's length |
#ifndef DT_LAMP_GRID
#define DT_LAMP_GRID 0  // its place in the lamps' buffer, or 0 if there is none
#endif
#ifndef DT_LAMP_GRID_AT
#define DT_LAMP_GRID_AT DT_LAMP_GRID  // the same, where that is no constant
#endif

// The lamps that may light a point, of `count` in all, as a cell has them.
DT_FN uint dt_lamps_at(dt_buffer lamps, dt_vec3 position, uint count) {
#if DT_LAMP_GRID
    dt_row frame = dt_texel_row(lamps, DT_UINT(DT_LAMP_GRID_AT));
    dt_uvec4 shape = dt_texel(lamps, DT_UINT(DT_LAMP_GRID_AT + 4));
    dt_vec3 p = dt_scaled(dt_minus(position, frame.v), frame.w);
    uint cell = DT_UINT(dt_clamp(p.z, 0.0f, DT_FLOAT(shape.z) - 0.5f));
    cell = cell * shape.y + DT_UINT(dt_clamp(p.y, 0.0f, DT_FLOAT(shape.y) - 0.5f));
    cell = cell * shape.x + DT_UINT(dt_clamp(p.x, 0.0f, DT_FLOAT(shape.x) - 0.5f));
    return dt_word(lamps, DT_UINT(DT_LAMP_GRID_AT + 8) + cell);
#else
    return count;
#endif
}

DT_FN uint dt_listed_count(uint list) { return DT_LAMP_GRID != 0 ? dt_low_bits(list, DT_LIST_BITS) : list; }

DT_FN uint dt_listed_lamp(dt_buffer lamps, uint list, uint index) {
#if DT_LAMP_GRID
    return dt_word(lamps, (list >> DT_LIST_BITS) + index);
#else
    return index;
#endif
}

// The diffuse light of all sharp lamps.
DT_FN dt_vec3 dt_sharp_light(dt_buffer lamps, dt_buffer shadows, dt_vec3 position, dt_vec3 normal, dt_vec3 shading_normal) {
    dt_point p;
    p.position = position;
    p.normal = normal;
    p.shading_normal = shading_normal;
    p.to_eye = normal;
    p.footprint = 0.0f;
    dt_lit lit = dt_unlit();
    uint list = dt_lamps_at(lamps, position, dt_word(shadows, 0u));
    for (uint index = 0u; index < dt_listed_count(list); index++) {
        uint n = dt_listed_lamp(lamps, list, index);
        lit = dt_add_lamp(lit, lamps, shadows, n, dt_word(shadows, 1u + n), p, 1.0f, dt_splat(1.0f));
    }
    return lit.diffuse;
}

struct dt_shaded {
    dt_vec3 color;  // not premultiplied
    float alpha;
    dt_vec3 albedo;  // for the diffuse light of an engine's own lamps
};

// GGX under even light reflects f0 x scale + f90 x bias: the split sum of Karis (2013). The two are our own
// fit to that integral, by tools/fit_ggx.py. The compensation for light that bounces between the facets
// of a rough metal is Turquin's (2019).
DT_FN dt_shaded dt_shade_lit(dt_finish m, dt_point p, dt_lit lit) {
    float alpha = m.roughness * m.roughness;
    float n_dot_v = dt_clamp(dt_dot(p.to_eye, p.shading_normal), 1e-3f, 1.0f);
    float bias = dt_grazing(n_dot_v) / (1.0f + alpha * (DT_GGX_BIAS_LINEAR + DT_GGX_BIAS_SQUARE * alpha) / (n_dot_v + DT_GGX_BIAS_HORIZON));
    float loss = alpha * (DT_GGX_LOSS_BASE + DT_GGX_LOSS_BY_VIEW * n_dot_v + alpha * (DT_GGX_LOSS_SQUARE_BY_VIEW * n_dot_v + DT_GGX_LOSS_SQUARE));
    float scale = 1.0f - loss - bias;
    float dielectric_f90 = dt_min(50.0f * m.specular, 1.0f);
    dt_vec3 f0 = dt_mixed(dt_splat(m.specular), m.color, m.metallic);
    float f90 = dt_mix(dielectric_f90, 1.0f, m.metallic);
    dt_vec3 compensation = dt_moved(dt_splat(1.0f), f0, 1.0f / (scale + bias) - 1.0f);
    dt_vec3 reflected = dt_times(f0, dt_moved(lit.highlight, lit.reflected, scale));
    reflected = dt_moved(reflected, dt_moved(lit.edge_highlight, lit.reflected, bias), f90);
    float entering = (1.0f - m.metallic) * (1.0f - (m.specular * scale + dielectric_f90 * bias));
    float clearness = DT_MATH(sqrt)(dt_clamp(dt_mean(m.color), 0.0f, 1.0f));  // a pane has two faces
    float opacity = dt_max(1.0f - entering * m.transmission * clearness, 0.02f);
    dt_shaded shaded;
    shaded.albedo = dt_scaled(m.color, entering * (1.0f - m.transmission) / opacity);
    shaded.color = dt_moved(dt_times(shaded.albedo, lit.diffuse), dt_plus(m.emission, dt_times(reflected, compensation)), 1.0f / opacity);
    shaded.alpha = m.alpha * opacity;
    return shaded;
}
