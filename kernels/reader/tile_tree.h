// The fast layout finds a point's tile in a shallow tree. A node is one texel:
//
//   grid     | x, y | z, 3 x 5 bits: sizes | level | -> its blocks << 3 + DT_NODE_GRID |
//   tile     | x, y | z, 3 x 5 bits: sizes | atlas y << 18 + x << 5 + level | its own << 3 + kind |
//   plane    | 3 floats: the second child has the points whose product with them is over 1 |
//            | -> its two children << 3 + DT_NODE_PLANE |
//
// x, y and z have 16 bits, and are the first cell's plus 1. A tile's kind is its depth axis. A flat tile
// has one texel for all its cells along that, and a thick one has a slice for each, side by side.
#if DT_FAST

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

DT_FN dt_tile dt_in_node(dt_uvec4 node, dt_vec3 p) {
    dt_tile t;
    t.node = node;
    t.steps = 0;
    dt_vec3 origin = dt_minus(dt_splat(1.0f), dt_fields(t.node.x & 0xFFFFu, t.node.x >> 16u, t.node.y & 0xFFFFu));
    t.sizes = dt_fields((t.node.y >> 16u) & 31u, (t.node.y >> 21u) & 31u, t.node.y >> 26u);
    t.place = dt_moved(origin, p, DT_AS_FLOAT((127u - (t.node.z & 31u)) << 23u));
    t.inside = dt_v3(dt_clamp(t.place.x, 0.5f, t.sizes.x - 0.5f), dt_clamp(t.place.y, 0.5f, t.sizes.y - 0.5f), dt_clamp(t.place.z, 0.5f, t.sizes.z - 0.5f));
    return t;
}

// It stops at an inner node after `most` steps.
DT_FN dt_tile dt_find_tile(dt_buffer b, uint slot, dt_vec3 p, int most) {
    dt_tile t;
    int steps = 0;
    bool goes_on;
    do {
        t = dt_in_node(dt_texel(b, 4u * slot), p);
        dt_vec3 block = dt_floored(t.inside);
        float child = (block.z * t.sizes.y + block.y) * t.sizes.x + block.x;
        if ((t.node.w & 7u) == DT_NODE_PLANE) child = dt_dot(dt_floats(t.node), p) > 1.0f ? 1.0f : 0.0f;
        t.steps = ++steps;
        goes_on = (t.node.w & 7u) >= DT_NODE_GRID && t.steps < most;
        // A finished pixel stays put: in Mesa 22 it repeats this step for as long as its neighbours go on.
        // This is a product, since on Vulkan a choice between two slots loses that effect.
        slot += (goes_on ? 1u : 0u) * ((t.node.w >> 3u) + DT_UINT(DT_INT(child)) - slot);
    } while (goes_on);
    return t;
}

// Where the texels for a point are, in a tile's first slice.
struct dt_texel_place {
    float x;
    float y;
    float deep;  // in slices
    float columns;
    float rows;
};

DT_FN dt_texel_place dt_place_in_atlas(dt_tile t) {
    bool is_thick = (t.node.w & 7u) >= DT_NODE_THICK;
    uint depth = (t.node.w & 7u) - (is_thick ? DT_NODE_THICK : 0u);
    dt_vec3 inside = depth == 0u ? dt_v3(t.inside.y, t.inside.z, t.inside.x) : (depth == 1u ? dt_v3(t.inside.z, t.inside.x, t.inside.y) : t.inside);
    dt_texel_place at;
    at.x = DT_FLOAT(DT_INT((t.node.z >> 5u) & 8191u)) + inside.x;
    at.y = DT_FLOAT(DT_INT(t.node.z >> 18u)) + inside.y;
    at.deep = is_thick ? inside.z - 0.5f : 0.0f;
    at.columns = depth == 0u ? t.sizes.y : (depth == 1u ? t.sizes.z : t.sizes.x);
    at.rows = depth == 0u ? t.sizes.z : (depth == 1u ? t.sizes.x : t.sizes.y);
    return at;
}
#endif
