// The fast layout of the light on surfaces. Each side of an object has a shallow tree, whose leaves are
// tiles in the atlas, and another for each coarser mip level. A node is one texel:
//
//   object   | 3 axes, each 3 x 10 bits << 2 + which of its two sides exist | -> roots << 5 + height |
//   grid     | x, y | z, 3 x 5 bits: sizes | level | -> its blocks << 3 + DT_NODE_GRID |
//   tile     | x, y | z, 3 x 5 bits: sizes | atlas y << 18 + x << 5 + level | gradient << 3 + kind |
//   plane    | 3 floats: the second child has the points whose product with them is over 1 |
//            | -> its two children << 3 + DT_NODE_PLANE |
//
// x, y and z have 16 bits, and are the first cell's plus 1. The roots are those of six sides, and then
// six for each level above DT_LEAST_HEIGHT. A tile's light is for a normal along its side's axis. A thick
// tile's slices lie side by side. Its gradient is 3 x 9 bits, or 0 if the next rows have one for each texel.
#if DT_FAST && DT_READS_ADAPTIVE

struct dt_light_sum {
    dt_vec3 light;
    dt_vec3 gradient;
    float weight;
};

DT_FN dt_vec3 dt_fields(uint x, uint y, uint z) { return dt_v3(DT_FLOAT(DT_INT(x)), DT_FLOAT(DT_INT(y)), DT_FLOAT(DT_INT(z))); }

// Three numbers from -1 to 1, of so many bits each.
DT_FN dt_vec3 dt_unpacked(uint word, uint bits) {
    float middle = DT_FLOAT(1u << (bits - 1u));
    dt_vec3 fields = dt_fields(dt_low_bits(word, bits), dt_low_bits(word >> bits, bits), word >> (2u * bits));
    return dt_moved(dt_splat(-middle / (middle - 1.0f)), fields, 1.0f / (middle - 1.0f));
}

// A node, and a point in its cells.
struct dt_tile {
    dt_uvec4 node;
    dt_vec3 sizes;
    dt_vec3 place;
    dt_vec3 inside;  // the nearest place between the centres of its cells
    int steps;
};

// It stops at an inner node after `most` steps.
DT_FN dt_tile dt_find_tile(dt_buffer b, uint slot, dt_vec3 p, int most) {
    dt_tile t;
    t.steps = 0;
    bool goes_on;
    do {
        t.node = dt_texel(b, 4u * slot);
        dt_vec3 origin = dt_minus(dt_splat(1.0f), dt_fields(t.node.x & 0xFFFFu, t.node.x >> 16u, t.node.y & 0xFFFFu));
        t.sizes = dt_fields((t.node.y >> 16u) & 31u, (t.node.y >> 21u) & 31u, t.node.y >> 26u);
        t.place = dt_moved(origin, p, DT_AS_FLOAT((127u - (t.node.z & 31u)) << 23u));
        t.inside = dt_v3(dt_clamp(t.place.x, 0.5f, t.sizes.x - 0.5f), dt_clamp(t.place.y, 0.5f, t.sizes.y - 0.5f), dt_clamp(t.place.z, 0.5f, t.sizes.z - 0.5f));
        dt_vec3 block = dt_floored(t.inside);
        float child = (block.z * t.sizes.y + block.y) * t.sizes.x + block.x;
        if ((t.node.w & 7u) == DT_NODE_PLANE) child = dt_dot(dt_floats(t.node), p) > 1.0f ? 1.0f : 0.0f;
        t.steps += 1;
        goes_on = (t.node.w & 7u) >= DT_NODE_GRID && t.steps < most;
        // A finished pixel stays put: in Mesa 22 it repeats this step for as long as its neighbours go on.
        // This is a product, since on Vulkan a choice between two slots loses that effect.
        slot += (goes_on ? 1u : 0u) * ((t.node.w >> 3u) + DT_UINT(DT_INT(child)) - slot);
    } while (goes_on);
    return t;
}

// Off the surface the nearest tile still counts, but far less than that of a side which is there.
DT_FN dt_light_sum dt_add_tile(dt_buffer b, dt_light_sum sum, dt_tile t, dt_vec3 tilt, float weight) {
    bool is_thick = (t.node.w & 7u) >= DT_NODE_THICK;
    bool is_even = t.node.w > 7u;
    uint depth = (t.node.w & 7u) - (is_thick ? DT_NODE_THICK : 0u);
    dt_vec3 inside = depth == 0u ? dt_v3(t.inside.y, t.inside.z, t.inside.x) : (depth == 1u ? dt_v3(t.inside.z, t.inside.x, t.inside.y) : t.inside);
    float columns = depth == 0u ? t.sizes.y : (depth == 1u ? t.sizes.z : t.sizes.x);
    float rows = depth == 0u ? t.sizes.z : (depth == 1u ? t.sizes.x : t.sizes.y);
    float x = DT_FLOAT(DT_INT((t.node.z >> 5u) & 8191u)) + inside.x;
    float y = DT_FLOAT(DT_INT(t.node.z >> 18u)) + inside.y;
    float deep = is_thick ? inside.z - 0.5f : 0.0f;
    float slice = DT_MATH(floor)(deep);
    float layer = 0.0f;  // 1 for the gradients
    dt_vec3 light = dt_splat(0.0f);
    dt_vec3 gradient = is_even ? dt_unpacked(t.node.w >> 3u, 9u) : dt_splat(-1.0f / 0.998f);
    do {
        dt_vec3 value = dt_scaled(dt_filtered(b, DT_TILE_ATLAS, x + slice * columns, y + layer * rows), 1.0f - dt_abs(deep - slice));
        light = dt_moved(light, value, 1.0f - layer);
        gradient = dt_moved(gradient, value, layer / 0.499f);
        layer = is_even ? 0.0f : 1.0f - layer;
        slice += 1.0f - layer;
    } while (slice < deep + 1.0f);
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
