// The fast layout of the light on surfaces. Each side of an object has a tree (tile_tree.h), and another
// for each coarser mip level. Its leaves are tiles in the atlas of light.
//
//   object   | 3 axes, each 3 x 10 bits << 2 + which of its two sides exist | -> roots << 5 + height |
//
// The roots are those of six sides, and then six for each level above DT_LEAST_HEIGHT. A tile's light is for a
// normal along its side's axis. Its own bits are a gradient, 3 x 9, or 0 if the next rows have one for each texel.
#if DT_FAST && DT_READS_ADAPTIVE

struct dt_light_sum {
    dt_vec3 light;
    dt_vec3 gradient;
    float weight;
};

// Off the surface the nearest tile still counts, but far less than that of a side which is there.
DT_FN dt_light_sum dt_add_tile(dt_buffer b, dt_light_sum sum, dt_tile t, dt_vec3 tilt, float weight) {
    bool is_even = t.node.w > 7u;
    dt_texel_place at = dt_place_in_atlas(t);
    float slice = DT_MATH(floor)(at.deep);
    float layer = 0.0f;  // 1 for the gradients
    dt_vec3 light = dt_splat(0.0f);
    dt_vec3 gradient = is_even ? dt_unpacked(t.node.w >> 3u, 9u) : dt_splat(-1.0f / 0.998f);
    do {
        dt_vec3 value = dt_scaled(dt_filtered(b, DT_TILE_ATLAS, at.x + slice * at.columns, at.y + layer * at.rows), 1.0f - dt_abs(at.deep - slice));
        light = dt_moved(light, value, 1.0f - layer);
        gradient = dt_moved(gradient, value, layer / 0.499f);
        layer = is_even ? 0.0f : 1.0f - layer;
        slice += 1.0f - layer;
    } while (slice < at.deep + 1.0f);
    dt_vec3 gap = dt_minus(t.place, t.inside);
    float astray = dt_clamp(8.0f * dt_max(dt_max(dt_abs(gap.x), dt_abs(gap.y)), dt_abs(gap.z)) - 7.0f, 1.0f, 1e3f);
    float share = weight / (astray * astray * astray);
    float factor = 1.0f + DT_STEEPEST_GRADIENT * dt_dot(gradient, tilt);
    sum.light = dt_moved(sum.light, light, share * factor);
    sum.gradient = dt_moved(sum.gradient, gradient, DT_STEEPEST_GRADIENT * share / dt_max(factor, 0.25f));
    sum.weight += share;
    return sum;
}

// A bit for each of six sides whose score is over `least`.
DT_FN uint dt_sides_over(dt_vec3 scores, float least) {
    return (scores.x > least ? 1u : 0u) | (-scores.x > least ? 2u : 0u) | (scores.y > least ? 4u : 0u) |
           (-scores.y > least ? 8u : 0u) | (scores.z > least ? 16u : 0u) | (-scores.z > least ? 32u : 0u);
}

// A lighting bake's light for the query's normal, and its gradient about that normal. Nearly always
// that is one tile. Sides blend where they meet, and so do mip levels.
DT_FN dt_light_sum dt_tile_light(dt_buffer b, dt_query q) {
    dt_uvec4 object = dt_texel(b, DT_TILE_OBJECTS + 4u * q.object);
    dt_vec3 x = dt_unpacked(object.x >> 2u, 10u);
    dt_vec3 y = dt_unpacked(object.y >> 2u, 10u);
    dt_vec3 z = dt_unpacked(object.z >> 2u, 10u);
    dt_vec3 scores = dt_v3(dt_dot(q.normal, x), dt_dot(q.normal, y), dt_dot(q.normal, z));
    float best = dt_max(dt_max(dt_abs(scores.x), dt_abs(scores.y)), dt_abs(scores.z));
    float least = best - DT_BLEND_BAND;
    uint present = (object.x & 3u) | ((object.y & 3u) << 2u) | ((object.z & 3u) << 4u);
    uint sides = present & dt_sides_over(scores, least);
    uint others = present & dt_sides_over(scores, DT_ASKEW) & ~sides;
    float lod = dt_clamp(dt_mip_level(q), 0.0f, DT_FLOAT(DT_INT(object.w & 31u)));
    dt_vec3 p = dt_clamped(q.position, -1e6f, 1e6f);
    dt_light_sum sum;
    sum.light = dt_splat(0.0f);
    sum.gradient = sum.light;
    sum.weight = 0.0f;
    uint mip = 0u;  // from a side's root to that of the level which it reads next
    float left = 1.0f;  // of the side's weight
    int spare = DT_INT(DT_TILE_READS) - 5;  // less the object, and the most that a tile takes
    do {
        uint bit = sides & ~(sides - 1u);
        uint side = ((bit & 42u) != 0u ? 1u : 0u) + ((bit & 12u) != 0u ? 2u : 0u) + (bit > 8u ? 4u : 0u);
        dt_vec3 axis = dt_scaled(bit < 4u ? x : (bit < 16u ? y : z), best == 0.0f ? 0.0f : ((side & 1u) == 0u ? 1.0f : -1.0f));
        dt_tile t = dt_find_tile(b, (object.w >> 5u) + mip + side, p, sum.weight > 0.0f ? spare : 255);
        float coarser = DT_FLOAT(DT_INT(t.node.z & 31u)) + 1.0f;
        float share = bit != 0u && (t.node.w & 7u) < DT_NODE_GRID ? left * dt_clamp(coarser - lod, 0.0f, 1.0f) : 0.0f;
        if (share > 0.0f) sum = dt_add_tile(b, sum, t, dt_minus(q.normal, axis), share * (dt_dot(q.normal, axis) - least));
        spare -= t.steps + (share > 0.0f ? ((t.node.w & 7u) >= DT_NODE_THICK ? 2 : 1) * (t.node.w > 7u ? 1 : 2) : 0);
        left -= share;
        mip = 6u * DT_UINT(DT_INT(dt_max(coarser, lod)) - DT_LEAST_HEIGHT);
        if (left <= 0.0f || bit == 0u) {
            sides ^= bit;
            mip = 0u;
            left = 1.0f;
        }
        if (sides == 0u && sum.weight < 0.01f * DT_BLEND_BAND) {  // a tilted normal chose a side that is not here
            sides = others;
            others = 0u;
            least = DT_ASKEW;
        }
    } while (sides != 0u && (spare > 0 || sum.weight == 0.0f));
    float scale = 1.0f / dt_max(sum.weight, 1e-30f);
    sum.light = dt_clamped(dt_scaled(sum.light, scale), 0.0f, DT_FAR);
    sum.gradient = dt_scaled(sum.gradient, scale);
    return sum;
}
#endif
