// The fast layout of a bake of textures. An object has a tree (tile_tree.h) for each side and mip level, and if
// it is split, all those again for each part. Its grids count in spans of DT_TILE_SPAN voxels from the first
// voxel's centre, and its tiles in voxels.
//
//   object   | -> roots | parts << 9 + levels << 4 + sides | -> an axis for each side | 2 bits a map: encodings |
//   tile     | x, y | z, 3 x 5 bits: sizes | atlas y << 18 + x << 5 | -> a scale for each map << 3 + kind |
//
// A tile's maps lie over each other, with their rows padded to a multiple of four.
// In BC7 a colour's texels are square roots, and HDR maps have a scale. Otherwise tiles lie in the atlas of light.
#if DT_FAST && DT_READS_UNIFORM

#ifndef DT_READS_HDR_MAPS
#define DT_READS_HDR_MAPS 1  // 0 where there is neither light nor emission
#endif
#define DT_IN_TILE (0.9f)  // voxels from the box of its centres, which any point of its surface is within

// The tile of the side that faces the normal, unless that is not here and another's is nearer.
DT_FN dt_tile dt_find_map_tile(dt_buffer b, uint roots, uint sides, uint best, dt_vec3 p) {
    dt_tile found;
    float least = DT_FAR;
    uint tried = 0u;
    do {
        uint side = best + tried - (best + tried < sides ? 0u : sides);
        dt_vec3 in_spans = dt_scaled(dt_minus(p, dt_splat(0.5f)), 1.0f / DT_FLOAT(DT_TILE_SPAN));
        dt_tile t = dt_in_node(dt_find_tile(b, roots + side, in_spans, 255).node, p);
        float away = dt_length(dt_minus(t.place, t.inside)) + (t.sizes.x == 0.0f ? DT_FAR : 0.0f);
        if (tried == 0u || away < least) found = t;
        least = dt_min(away, least);
    } while (++tried < sides && least > DT_IN_TILE);
    return found;
}

DT_FN void dt_add_map_tile(dt_buffer b, DT_INOUT(dt_maps) maps, dt_tile t, uint encodings, float weight) {
    dt_texel_place at = dt_place_in_atlas(t);
    float rows = 4.0f * DT_MATH(floor)(0.25f * (at.rows + 3.0f));
    float slice = DT_MATH(floor)(at.deep);
    do {
        float share = weight * (1.0f - dt_abs(at.deep - slice));
        for (int i = 0; i < DT_MAX_MAPS; i++) {
            if (i >= DT_AT(maps).count) break;
            uint slot = DT_UINT(DT_AT(maps).slots[i]);
            uint encoding = (encodings >> (2u * slot)) & 3u;
            float x = at.x + slice * at.columns;
            float y = at.y + DT_FLOAT(DT_AT(maps).slots[i]) * rows;
#if DT_READS_BC7_TILES
            dt_vec3 value = dt_filtered_map(b, x, y);
            if (encoding == DT_ENCODING_SRGB || encoding == DT_ENCODING_HDR) value = dt_times(value, value);
            if (DT_READS_HDR_MAPS != 0 && encoding == DT_ENCODING_HDR) value = dt_scaled(value, dt_real(b, (t.node.w >> 3u) + slot));
#else
            dt_vec3 value = dt_filtered(b, DT_TILE_ATLAS, x, y);
#endif
            if (encoding == DT_ENCODING_DIRECTION) value = dt_moved(dt_splat(-1.0f), value, 2.0f);
            DT_AT(maps).values[i] = dt_moved(DT_AT(maps).values[i], value, share);
        }
        slice += 1.0f;
    } while (slice < at.deep + 1.0f);
}

// The two sides that face a normal best. The second has a share only near where they meet.
struct dt_side_pair {
    uint best;
    uint second;
    float share;
};

DT_FN dt_side_pair dt_facing_sides(dt_buffer b, uint axes, uint count, dt_vec3 normal) {
    dt_side_pair pair;
    pair.best = 0u;
    pair.second = 0u;
    float best = -2.0f;
    float second = -2.0f;
    uint side = 0u;
    do {
        float score = dt_dot(normal, dt_unpacked(dt_word(b, axes + side), 10u));
        if (score > second) pair.second = score > best ? pair.best : side;
        if (score > best) pair.best = side;
        second = dt_max(second, dt_min(score, best));
        best = dt_max(score, best);
    } while (++side < count);
    float weight = dt_max(second - best + DT_BLEND_BAND, 0.0f);
    pair.share = weight / (weight + DT_BLEND_BAND);
    return pair;
}

DT_FN void dt_tile_maps(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps) {
    dt_uvec4 object = dt_texel(b, DT_TILE_OBJECTS + 4u * q.object);
    uint sides = object.y & 15u;
    uint levels = (object.y >> 4u) & 31u;
    uint roots = object.x + (DT_UINT(q.part) < (object.y >> 9u) ? DT_UINT(q.part + 1) * levels * sides : 0u);
    dt_side_pair pair = dt_facing_sides(b, object.z, sides, q.normal);
    for (int i = 0; i < DT_MAX_MAPS; i++) DT_AT(maps).values[i] = dt_splat(0.0f);
    DT_AT(maps).weight = 1.0f;
    DT_AT(maps).root = dt_root_record(b, dt_object_record(b, q.object), pair.best);

    dt_taps taps = dt_taps_for(q, dt_clamp(dt_mip_level(q), 0.0f, DT_FLOAT(DT_INT(levels) - 1)));
    int end = 2 * taps.steps;
    int n = 0;  // the taps of the second side count on from `end`
    do {
        dt_tap tap = dt_tap_at(taps, n < end ? n : n - end);
        dt_vec3 p = dt_scaled(tap.position, DT_AS_FLOAT(DT_UINT(127 - tap.level) << 23u));
        dt_tile t = dt_find_map_tile(b, roots + DT_UINT(tap.level) * sides, sides, n < end ? pair.best : pair.second, p);
        if (taps.takes_one_cell) t.inside = dt_plus(dt_floored(t.inside), dt_splat(0.5f));
        dt_add_map_tile(b, DT_REF(maps), t, object.w, (n < end ? 1.0f - pair.share : pair.share) * tap.weight / DT_FLOAT(taps.steps));
        n = dt_next_tap(taps, n);
    } while (n < (pair.share > 0.0f ? 2 * end : end));
}
#endif
