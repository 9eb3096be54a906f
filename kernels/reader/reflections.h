// Reflection probes and the sky. The CPU's twin is core/baked/reflections.py.
//
//   words    | 3 texels: rows from the world to the grid | cells in x, y, z; the maps' side |
//            | -> cells | the sky's place | the sky's side | -> atlas | probes... | cells... |
//   probe    | 3 floats: centre | its place + 1, or 0 if it is black | its box's low corner, 0 | high, 0 |
//   cell     16 bits: the two probes that it sees best
//
// A place is y << 16 + x in the atlas. A map is octahedral, in the grid's axes. A probe has a mirror's map,
// and to its right three for rougher surfaces and one for the diffuse light.

// A direction's place in a map, from 0 to 1.
DT_FN dt_vec3 dt_octahedral(dt_vec3 d) {
    float scale = 0.5f / dt_max(dt_abs(d.x) + dt_abs(d.y) + dt_abs(d.z), 1e-20f);
    float fold = dt_max(-d.z, 0.0f);
    return dt_v3((d.x + (d.x < 0.0f ? -fold : fold)) * scale + 0.5f, (d.y + (d.y < 0.0f ? -fold : fold)) * scale + 0.5f, 0.0f);
}

DT_FN dt_vec3 dt_in_map(dt_buffer b, uint place, float left, float low, float side, dt_vec3 uv) {
    return dt_filtered(b, 19u, DT_FLOAT(DT_INT(place & 0xFFFFu)) + left + 0.5f + uv.x * side, DT_FLOAT(DT_INT(place >> 16u)) + low + 0.5f + uv.y * side);
}

// Levels 1 to 4 have sides of 32, 16, 8 and 8, and one more texel each.
DT_FN dt_vec3 dt_probe_level(dt_buffer b, uint place, float side, int level, dt_vec3 uv) {
    float left = level == 0 ? 0.0f : side + (level < 3 ? 1.0f : 18.0f);
    float low = level < 2 ? 0.0f : (level < 4 ? 33.0f : 42.0f);
    return dt_in_map(b, place, left, low, level == 0 ? side : (level == 1 ? 32.0f : (level == 2 ? 16.0f : 8.0f)), uv);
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
    float side = DT_FLOAT(DT_INT(shape.w));
    uint n = share > 0.0f ? 0u : 1u;
    do {
        dt_uvec4 probe = n == 0u ? first : second;
        uint record = 20u + 12u * ((pair >> (8u * n)) & 255u);
        dt_vec3 low = dt_floats(dt_texel(b, record + 4u));
        dt_vec3 high = dt_floats(dt_texel(b, record + 8u));
        float away = dt_min(dt_to_wall(low.x, high.x, p.x, direction.x), dt_min(dt_to_wall(low.y, high.y, p.y, direction.y), dt_to_wall(low.z, high.z, p.z, direction.z)));
        dt_vec3 seen = dt_octahedral(dt_moved(dt_minus(p, dt_floats(probe)), direction, dt_max(away, DT_NEAREST_REFLECTION)));
        if (probe.w != 0u) {
            dt_vec3 radiance = dt_mixed(dt_probe_level(b, probe.w - 1u, side, DT_INT(level), seen), dt_probe_level(b, probe.w - 1u, side, DT_INT(level) + 1, seen), level - DT_MATH(floor)(level));
            float ratio = dt_min(light / (dt_mean(dt_probe_level(b, probe.w - 1u, side, 4, dt_octahedral(normal))) + 1e-9f), DT_BRIGHTEST_REFLECTION);
            total = dt_moved(total, radiance, ratio * (n == 0u ? share : 1.0f - share));
        }
        n += 1u;
    } while (n < (share < 1.0f ? 2u : 1u));
    return total;
}

// The world behind everything, in Blender's axes.
DT_FN dt_vec3 dt_sky(dt_buffer b, dt_vec3 direction) {
    dt_uvec4 places = dt_texel(b, 16u);
    return dt_in_map(b, places.y, 0.0f, 0.0f, DT_FLOAT(DT_INT(places.z)), dt_octahedral(direction));
}
