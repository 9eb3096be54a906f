// The fast layout of the light in the air: a hash table of bricks, whose cells keep their walls. A brick has
// 4 x 4 x 4 cells of one level and overlaps its neighbours by one, so the eight cells around any point lie in
// one brick. compact.h has the same functions for the other layout.
//
//   brick   | cells 0-31 | cells 32-63 | first entry << 4 + flags | the key's check |
#if DT_FAST && DT_READS_ADAPTIVE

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

DT_FN dt_window dt_window_on(dt_buffer b, dt_uvec4 tables, uint root, uint level, dt_vec3 low) {
    dt_vec3 brick = dt_floored(dt_scaled(dt_plus(low, dt_splat(0.5f)), 1.0f / 3.0f));
    uint x = DT_UINT(DT_INT(brick.x));
    uint y = DT_UINT(DT_INT(brick.y));
    uint z = DT_UINT(DT_INT(brick.z));
    uint tree = (root << 6u) + level;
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

// A map's record says where its values start.
DT_FN void dt_open_maps(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, uint record) {
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        uint entry = dt_word(b, DT_MAPS) + DT_UINT(DT_AT(maps).slots[i]) * DT_MAP_SIZE;
        DT_AT(maps).open[i].first = dt_word(b, entry + DT_MAP_TABLE);
    }
    DT_AT(cursor).tables = dt_texel(b, DT_BRICK_TABLES);
    DT_AT(cursor).height = DT_INT(dt_word(b, record + DT_OBJECT_HEIGHT));
}

DT_FN void dt_start_at(dt_buffer b, DT_INOUT(dt_cursor) cursor, uint root) { DT_AT(cursor).root = root; }

DT_FN void dt_add_box(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_box box, float weight) {
    dt_window window = dt_window_on(b, DT_AT(cursor).tables, DT_AT(cursor).root, DT_UINT(box.level), box.low);
    for (uint rest = window.corners & (dt_dot(box.f, box.f) == 0.0f ? 1u : DT_ABSENT); rest != 0u; rest &= rest - 1u) {
        uint entry = (window.first >> 4u) + dt_lowest_rank(window, rest);
        dt_vec3 offset = dt_minus(box.f, dt_lowest_corner(rest));
        float share = weight * dt_tent(offset);
        dt_uvec4 walls = dt_texel(b, DT_AT(cursor).tables.w + 4u * entry);
        if (dt_shuts_out(walls.x, offset) || dt_shuts_out(walls.y, offset) || dt_shuts_out(walls.z, offset)) share *= DT_BEHIND_A_WALL;
        for (int i = 0; i < DT_MAX_MAPS; i++) {
            if (i >= DT_AT(maps).count) break;
            dt_vec3 value = dt_rgb9e5(dt_word(b, DT_AT(maps).open[i].first + entry));
            DT_AT(maps).values[i] = dt_moved(DT_AT(maps).values[i], value, share);
        }
        DT_AT(maps).weight += share;
    }
}

// The air has few levels, and is never minified.
DT_FN void dt_add_adaptive(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_vec3 p, float lod, float weight) {
    for (int level = DT_LEAST_HEIGHT; level <= DT_AT(cursor).height; level++) {
        dt_add_box(b, DT_REF(maps), DT_REF(cursor), dt_box_around(p, level), weight / DT_FLOAT(1 << level));
    }
}
#endif
