// The fast layout: a hash table of bricks, whose values are not compressed. A brick has 4 x 4 x 4
// cells of one level and overlaps its neighbours by one, so the eight cells around any point lie in
// one brick. compact.h has the same functions for the other layout.
//
//   brick   | cells 0-31 | cells 32-63 | first entry << 4 + flags | the key's check |
#if DT_FAST

struct dt_cursor {
    dt_uvec4 tables;  // the bricks, their rows of 256, the entries, and the walls
    int height;
    uint root;
};

// The cells of one brick, from a box's corner 0 on. Corner (x, y, z) is bit x + 4 y + 16 z.
struct dt_window {
    uint cells;
    uint corners;  // the cells that are in the box
    uint before;  // how many of the brick's cells come before corner 0
    uint first;  // its first entry << 4, and its flags
};

// `kind` is the level, plus DT_INNER_BRICKS for the nodes of a lighting bake that have children.
DT_FN dt_window dt_window_on(dt_buffer b, dt_uvec4 tables, uint root, uint kind, dt_vec3 low) {
    dt_vec3 brick = dt_floored(dt_scaled(dt_plus(low, dt_splat(0.5f)), 1.0f / 3.0f));
    uint x = DT_UINT(DT_INT(brick.x));
    uint y = DT_UINT(DT_INT(brick.y));
    uint z = DT_UINT(DT_INT(brick.z));
    uint tree = (root << 6u) + kind;
    uint check = x * DT_CHECK_X + y * DT_CHECK_Y + z * DT_CHECK_Z + tree * DT_CHECK_TREE;
    uint hash = x * DT_CHECK_Z + y * DT_CHECK_TREE + z * DT_CHECK_X + tree * DT_CHECK_Y;
    dt_uvec4 found = dt_u4(0u, 0u, DT_BRICK_WAS_TAKEN, ~check);
    while (found.w != check && (found.z & DT_BRICK_WAS_TAKEN) != 0u) {
        hash = (hash ^ (hash >> 15u)) * DT_CHECK_X + check;
        found = dt_texel(b, tables.x + 4u * (((((hash >> 16u) * tables.y) >> 16u) << 8u) + ((hash >> 8u) & 255u)));
    }
    if (found.w != check) found = dt_u4(0u, 0u, 0u, 0u);
    uint shift = DT_UINT(DT_INT(dt_dot(dt_moved(low, brick, -3.0f), dt_v3(1.0f, 4.0f, 16.0f))));
    uint own = shift < 32u ? found.x : found.y;
    dt_window window;
    window.cells = (own >> (shift & 31u)) | (shift < 32u ? (found.y << 1u) << (31u - (shift & 31u)) : 0u);
    window.corners = window.cells & 0x00330033u;
    window.before = dt_popcount(dt_low_bits(own, shift & 31u)) + (shift < 32u ? 0u : dt_popcount(found.x));
    window.first = found.z;
    return window;
}

// For the lowest of the bits `corners`: its place in the box, and its rank in the brick.
DT_FN dt_vec3 dt_lowest_corner(uint corners) {
    uint bit = corners & ~(corners - 1u);
    return dt_v3((bit & 0x00220022u) != 0u ? 1.0f : 0.0f, (bit & 0x00300030u) != 0u ? 1.0f : 0.0f, bit > 0xFFFFu ? 1.0f : 0.0f);
}

DT_FN uint dt_lowest_rank(dt_window window, uint corners) { return window.before + dt_popcount(window.cells & ~corners & (corners - 1u)); }

// A map's record says where its values start, and an object's own which of its instance it has.
DT_FN void dt_open_maps(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, uint record) {
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        uint entry = dt_word(b, DT_MAPS) + DT_UINT(DT_AT(maps).slots[i]) * DT_MAP_SIZE;
        DT_AT(maps).open[i].record = entry;
        DT_AT(maps).open[i].encoding = dt_word(b, entry + DT_MAP_ENCODING);
        DT_AT(maps).open[i].first = dt_word(b, entry + DT_MAP_TABLE) + dt_word(b, record + DT_OBJECT_FIRST_PAGE + dt_word(b, entry + DT_MAP_PER_INSTANCE));
    }
    DT_AT(cursor).tables = dt_texel(b, DT_BRICK_TABLES);
    DT_AT(cursor).height = DT_INT(dt_word(b, record + DT_OBJECT_HEIGHT));
}

DT_FN void dt_start_at(dt_buffer b, DT_INOUT(dt_cursor) cursor, uint root) { DT_AT(cursor).root = root; }

DT_FN uint dt_corners_in(dt_buffer b, DT_INOUT(dt_cursor) cursor, dt_box box) {
    uint corners = dt_window_on(b, DT_AT(cursor).tables, DT_AT(cursor).root, DT_UINT(box.level), box.low).corners;
    corners |= corners >> 2u;
    return (corners & 15u) | ((corners >> 12u) & 0xF0u);
}

DT_FN void dt_add_box(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_box box, float weight) {
    dt_window window = dt_window_on(b, DT_AT(cursor).tables, DT_AT(cursor).root, DT_UINT(box.level), box.low);
    for (uint rest = window.corners & (dt_dot(box.f, box.f) == 0.0f ? 1u : DT_ABSENT); rest != 0u; rest &= rest - 1u) {
        uint entry = (window.first >> 4u) + dt_lowest_rank(window, rest);
        dt_vec3 offset = dt_minus(box.f, dt_lowest_corner(rest));
        float share = weight * dt_tent(offset);
#if DT_READS_ADAPTIVE
        if ((window.first & DT_BRICK_HAS_WALLS) != 0u) {
            dt_uvec4 walls = dt_texel(b, DT_AT(cursor).tables.w + 4u * entry);
            if (dt_shuts_out(walls.x, offset) || dt_shuts_out(walls.y, offset) || dt_shuts_out(walls.z, offset)) share *= DT_BEHIND_A_WALL;
        }
#endif
        for (int i = 0; i < DT_MAX_MAPS; i++) {
            if (i >= DT_AT(maps).count) break;
            dt_vec3 value = dt_rgb9e5(dt_word(b, DT_AT(maps).open[i].first + entry));
            if (DT_AT(maps).open[i].encoding == DT_ENCODING_DIRECTION) value = dt_moved(dt_splat(-1.0f), value, 2.0f);
            DT_AT(maps).values[i] = dt_moved(DT_AT(maps).values[i], value, share);
        }
        DT_AT(maps).weight += share;
    }
}

#if DT_READS_ADAPTIVE
// For the light in the air, which has few levels and is never minified.
DT_FN void dt_add_adaptive(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_vec3 p, float lod, float weight) {
    for (int level = DT_LEAST_HEIGHT; level <= DT_AT(cursor).height; level++) {
        dt_add_box(b, DT_REF(maps), DT_REF(cursor), dt_box_around(p, level), weight / DT_FLOAT(1 << level));
    }
}

// The light on surfaces has entries of its own, with all that a cell needs in one fetch:
//
//   entry    | light, for the side's axis | gradient, 3 x 9 bits + finer << 27 + coarser << 28 |
//            in a brick that has walls, also   | wall | wall, or a texel of two << 8 + 128 |
//   object   | 3 axes, each 3 x 10 bits | sides + first level << 8 + coarsest << 16 + height << 24 |
struct dt_light_sum {
    dt_vec3 light;
    dt_vec3 gradient;
    float weight;
};

DT_FN dt_vec3 dt_fields(uint bits, uint width) {
    uint middle = 1u << (width - 1u);
    dt_vec3 fields = dt_v3(DT_FLOAT(DT_INT(dt_low_bits(bits, width))), DT_FLOAT(DT_INT(dt_low_bits(bits >> width, width))),
                           DT_FLOAT(DT_INT(dt_low_bits(bits >> (2u * width), width))));
    return dt_scaled(dt_minus(fields, dt_splat(DT_FLOAT(middle))), 1.0f / DT_FLOAT(middle - 1u));
}

// Add the cells of one side whose tents reach p. The search starts at the object's most common level.
// It goes down while there may be finer cells, and then up while the entries tell of coarser ones.
DT_FN dt_light_sum dt_add_side(dt_buffer b, dt_light_sum sum, dt_uvec4 tables, uint root, uint levels, dt_vec3 p, float lod, dt_vec3 tilt, float weight) {
    int finest = DT_INT(lod);
    float blend = lod - DT_FLOAT(finest);
    int lowest_top = blend > 0.0f ? finest + 1 : finest;
    int start = dt_clampi(DT_INT((levels >> 8u) & 255u), finest, DT_MAX_HEIGHT);
    int top = DT_INT((levels >> 16u) & 255u);
    int level = start;
    bool is_inner = false;
    bool has_finer = false;
    while (level <= start || level <= top || level <= lowest_top) {
        dt_box box = dt_box_around(p, level);
        dt_window window = dt_window_on(b, tables, root, DT_UINT(level) + (is_inner ? DT_INNER_BRICKS : 0u), box.low);
        uint stride = (window.first & DT_BRICK_HAS_WALLS) != 0u ? 2u : 1u;
        float scale = weight * DT_AS_FLOAT(DT_UINT(127 - level) << 23u) * (level == finest ? 1.0f - blend : (is_inner ? blend : 1.0f));
        if (!is_inner) has_finer = (window.first & DT_BRICK_HAS_FINER) != 0u;
        for (uint rest = window.corners; rest != 0u; rest &= rest - 1u) {
            uint pair = (window.first >> 4u) + stride * dt_lowest_rank(window, rest);
            dt_uvec4 entry = dt_texel(b, tables.z + 4u * (pair >> 1u));
            if (stride == 1u) entry = (pair & 1u) == 0u ? dt_u4(entry.x, entry.y, 0u, 0u) : dt_u4(entry.z, entry.w, 0u, 0u);
            dt_vec3 offset = dt_minus(box.f, dt_lowest_corner(rest));
            bool is_shut = dt_shuts_out(entry.z, offset);
            if ((entry.w & 255u) == 128u) {
                dt_uvec4 walls = dt_texel(b, tables.w + 4u * (entry.w >> 8u));
                is_shut = is_shut || dt_shuts_out(walls.x, offset);
                entry.w = walls.y;
            }
            float share = scale * dt_tent(offset) * (is_shut || dt_shuts_out(entry.w, offset) ? DT_BEHIND_A_WALL : 1.0f);
            dt_vec3 gradient = dt_scaled(dt_fields(entry.y, 9u), DT_STEEPEST_GRADIENT);
            float factor = 1.0f + dt_dot(gradient, tilt);
            sum.light = dt_moved(sum.light, dt_rgb9e5(entry.x), share * factor);
            sum.gradient = dt_moved(sum.gradient, gradient, share / dt_max(factor, 0.25f));
            sum.weight += share;
            has_finer = has_finer && (entry.y & 0x08000000u) != 0u;
            top = dt_clampi(level + DT_INT(entry.y >> 28u), 0, top);
        }
        is_inner = !is_inner && has_finer && level <= lowest_top;
        if (is_inner) continue;
        if (level <= start && has_finer && level > finest) {
            level -= 1;
        } else {
            level = (level < start ? start : level) + 1;
        }
    }
    return sum;
}

// A lighting bake's light for the query's normal, and its gradient about that normal.
DT_FN dt_light_sum dt_brick_light(dt_buffer b, dt_query q) {
    dt_uvec4 tables = dt_texel(b, DT_BRICK_TABLES);
    dt_uvec4 object = dt_texel(b, DT_BRICK_OBJECTS + 4u * q.object);
    dt_vec3 x = dt_fields(object.x, 10u);
    dt_vec3 y = dt_fields(object.y, 10u);
    dt_vec3 z = dt_fields(object.z, 10u);
    dt_vec3 scores = dt_v3(dt_dot(q.normal, x), dt_dot(q.normal, y), dt_dot(q.normal, z));
    float best = DT_FACING;
    for (uint side = 0u; side < 6u; side++) {
        float score = (side < 2u ? scores.x : (side < 4u ? scores.y : scores.z)) * ((side & 1u) == 0u ? 1.0f : -1.0f);
        if (((object.w >> side) & 1u) != 0u) best = dt_max(best, score);
    }
    bool is_blind = dt_dot(q.normal, q.normal) == 0.0f;
    float height = DT_FLOAT(object.w >> 24u);
    float lod = dt_mip_level(q);
    dt_vec3 p = dt_clamped(q.position, -1e6f, 1e6f);
    dt_light_sum sum;
    sum.light = dt_splat(0.0f);
    sum.gradient = sum.light;
    sum.weight = 0.0f;
    for (int attempt = 0; attempt < 3 && sum.weight == 0.0f; attempt++) {
        float least = attempt == 1 ? DT_ASKEW : best - DT_BLEND_BAND;
        uint sides = (scores.x > least ? 1u : 0u) | (-scores.x > least ? 2u : 0u) | (scores.y > least ? 4u : 0u) |
                     (-scores.y > least ? 8u : 0u) | (scores.z > least ? 16u : 0u) | (-scores.z > least ? 32u : 0u);
        float level = dt_clamp(lod, dt_min(attempt == 2 ? DT_STRAY_LEVEL : DT_FLOAT(DT_LEAST_HEIGHT), height), height);
        for (uint rest = object.w & (is_blind ? 63u : sides); rest != 0u; rest &= rest - 1u) {
            uint bit = rest & ~(rest - 1u);
            dt_vec3 axis = dt_scaled(bit < 4u ? x : (bit < 16u ? y : z), (bit & 21u) != 0u ? 1.0f : -1.0f);
            dt_vec3 tilt = is_blind ? q.normal : dt_minus(q.normal, axis);
            sum = dt_add_side(b, sum, tables, (q.object << 6u) + bit, object.w, p, level, tilt, is_blind ? 1.0f : dt_dot(q.normal, axis) - least);
        }
    }
    float scale = 1.0f / dt_max(sum.weight, 1e-30f);
    sum.light = dt_clamped(dt_scaled(sum.light, scale), 0.0f, DT_FAR);
    sum.gradient = dt_scaled(sum.gradient, scale);
    return sum;
}
#endif
#endif
