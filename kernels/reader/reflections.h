// Reflection probes and the sky. The CPU's twin is core/format/reflections.py.
//
//   words    | 3 texels: rows from the world to the grid | cells in x, y, z; the maps' side |
//            | -> cells | -> sky | the sky's side | 0 | probes... | cells... | maps... |
//   probe    | 3 floats: centre | -> its maps, or 0 if it is black | its box's low corner, 0 | high, 0 |
//   cell     16 bits: the two probes that it sees best
//
// A map is octahedral, in the grid's axes. Each texel has the four RGB9E5 corners of one square, so
// one fetch filters. A probe's maps are a mirror's, three for rougher surfaces, and the diffuse light.

DT_FN dt_vec3 dt_octahedral(dt_buffer b, uint map, uint side, dt_vec3 d) {
    float scale = 1.0f / dt_max(dt_abs(d.x) + dt_abs(d.y) + dt_abs(d.z), 1e-20f);
    float fold = dt_max(-d.z, 0.0f);
    float size = DT_FLOAT(DT_INT(side));
    float u = dt_clamp(((d.x + (d.x < 0.0f ? -fold : fold)) * scale + 1.0f) * 0.5f * size, 0.0f, size - 1e-3f);
    float v = dt_clamp(((d.y + (d.y < 0.0f ? -fold : fold)) * scale + 1.0f) * 0.5f * size, 0.0f, size - 1e-3f);
    dt_uvec4 corners = dt_texel(b, map + 4u * (DT_UINT(DT_INT(v)) * side + DT_UINT(DT_INT(u))));
    u -= DT_MATH(floor)(u);
    return dt_mixed(dt_mixed(dt_rgb9e5(corners.x), dt_rgb9e5(corners.y), u), dt_mixed(dt_rgb9e5(corners.z), dt_rgb9e5(corners.w), u), v - DT_MATH(floor)(v));
}

// Levels 1 to 4 have sides of 32, 16, 8 and 8.
DT_FN dt_vec3 dt_probe_level(dt_buffer b, uint maps, uint side, int level, dt_vec3 d) {
    uint skipped = level == 0 ? 0u : side * side + (level > 1 ? 1024u : 0u) + (level > 2 ? 256u : 0u) + (level > 3 ? 64u : 0u);
    return dt_octahedral(b, maps + 4u * skipped, level == 0 ? side : (level == 1 ? 32u : (level == 2 ? 16u : 8u)), d);
}

DT_FN float dt_to_wall(float low, float high, float at, float direction) {
    return dt_max(direction < 0.0f ? at - low : high - at, 0.0f) / dt_max(dt_abs(direction), 1e-6f);
}

// The radiance around `direction`, from the one or two probes of a point. It is corrected for parallax
// in each probe's box, and scaled by how the point's own `light` compares with the probe's.
DT_FN dt_vec3 dt_reflection(dt_buffer b, dt_vec3 position, dt_vec3 normal, dt_vec3 direction, float roughness, float light) {
    dt_uvec4 x = dt_texel(b, 0u);
    dt_uvec4 y = dt_texel(b, 4u);
    dt_uvec4 z = dt_texel(b, 8u);
    dt_uvec4 shape = dt_texel(b, 12u);
    dt_vec3 p = dt_v3(dt_dot(dt_floats(x), position) + DT_AS_FLOAT(x.w), dt_dot(dt_floats(y), position) + DT_AS_FLOAT(y.w), dt_dot(dt_floats(z), position) + DT_AS_FLOAT(z.w));
    normal = dt_normalized(dt_v3(dt_dot(dt_floats(x), normal), dt_dot(dt_floats(y), normal), dt_dot(dt_floats(z), normal)));
    direction = dt_normalized(dt_v3(dt_dot(dt_floats(x), direction), dt_dot(dt_floats(y), direction), dt_dot(dt_floats(z), direction)));
    dt_vec3 lifted = dt_moved(p, normal, DT_PROBE_LIFT);
    uint cell = DT_UINT(dt_clamp(lifted.z, 0.0f, DT_FLOAT(shape.z) - 0.5f));
    cell = cell * shape.y + DT_UINT(dt_clamp(lifted.y, 0.0f, DT_FLOAT(shape.y) - 0.5f));
    cell = cell * shape.x + DT_UINT(dt_clamp(lifted.x, 0.0f, DT_FLOAT(shape.x) - 0.5f));
    uint pair = dt_word(b, dt_word(b, 16u) + (cell >> 1u)) >> (16u * (cell & 1u));
    dt_uvec4 first = dt_texel(b, 20u + 12u * (pair & 255u));
    dt_uvec4 second = dt_texel(b, 20u + 12u * ((pair >> 8u) & 255u));
    float lead = dt_length(dt_minus(p, dt_floats(second))) - dt_length(dt_minus(p, dt_floats(first)));
    float share = ((pair ^ (pair >> 8u)) & 255u) == 0u ? 1.0f : dt_clamp(0.5f + lead / DT_PROBE_BLEND, 0.0f, 1.0f);
    float level = dt_min(roughness < 0.4f ? roughness * 5.0f : 2.0f + (roughness - 0.4f) / 0.3f, 2.999f);
    dt_vec3 total = dt_splat(0.0f);
    for (uint n = share > 0.0f ? 0u : 1u; n < (share < 1.0f ? 2u : 1u); n++) {
        dt_uvec4 probe = n == 0u ? first : second;
        if (probe.w == 0u) continue;
        uint record = 20u + 12u * ((pair >> (8u * n)) & 255u);
        dt_vec3 low = dt_floats(dt_texel(b, record + 4u));
        dt_vec3 high = dt_floats(dt_texel(b, record + 8u));
        float away = dt_min(dt_to_wall(low.x, high.x, p.x, direction.x), dt_min(dt_to_wall(low.y, high.y, p.y, direction.y), dt_to_wall(low.z, high.z, p.z, direction.z)));
        dt_vec3 seen = dt_moved(dt_minus(p, dt_floats(probe)), direction, dt_max(away, DT_NEAREST_REFLECTION));
        dt_vec3 radiance = dt_mixed(dt_probe_level(b, probe.w, shape.w, DT_INT(level), seen), dt_probe_level(b, probe.w, shape.w, DT_INT(level) + 1, seen), level - DT_MATH(floor)(level));
        float ratio = dt_min(light / (dt_mean(dt_probe_level(b, probe.w, shape.w, 4, normal)) + 1e-9f), DT_BRIGHTEST_REFLECTION);
        total = dt_moved(total, radiance, ratio * (n == 0u ? share : 1.0f - share));
    }
    return total;
}

// The world behind everything, in Blender's axes.
DT_FN dt_vec3 dt_sky(dt_buffer b, dt_vec3 direction) {
    dt_uvec4 places = dt_texel(b, 16u);
    return dt_octahedral(b, places.y, places.z, direction);
}
