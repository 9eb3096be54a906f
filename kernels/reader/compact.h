// The compact layout: the file's own DAG and compressed pages. bricks.h has the same functions for
// the fast layout, and textures.h filters with either.
#if !DT_FAST

#ifndef DT_TALLEST
#define DT_TALLEST DT_MAX_HEIGHT  // define it as the greatest height of an object, to save registers
#endif

// The path to the voxel that was sought last, so that the next one costs only the steps that differ.
struct dt_cursor {
    dt_dag dag;
    int height;
    dt_cell voxel;
    int reached;  // the lowest level whose node is known
    int counted;  // and whose first value is. Only a cell that is read needs that.
    dt_place places[DT_TALLEST + 1];
};

DT_FN void dt_set_place(DT_INOUT(dt_cursor) cursor, int level, dt_place place) {
#if DT_IS_HLSL  // Direct3D's FXC writes to an array in a struct only at an index that it knows
    [unroll] for (int each = DT_LEAF_LEVEL; each <= DT_TALLEST; each++) {
        if (each == level) DT_AT(cursor).places[each] = place;
    }
#else
    DT_AT(cursor).places[level] = place;
#endif
}

DT_FN void dt_open_maps(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, uint record) {
    uint table = dt_word(b, DT_MAPS);
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        uint entry = table + DT_UINT(DT_AT(maps).slots[i]) * DT_MAP_SIZE;
        DT_AT(maps).open[i] = dt_open_map(b, entry, dt_word(b, record + DT_OBJECT_FIRST_PAGE + dt_word(b, entry + DT_MAP_PER_INSTANCE)));
    }
    DT_AT(cursor).dag = dt_open_dag(b);
    DT_AT(cursor).height = DT_INT(dt_word(b, record + DT_OBJECT_HEIGHT));
}

DT_FN void dt_start_at(dt_buffer b, DT_INOUT(dt_cursor) cursor, uint root) {
    int height = DT_AT(cursor).height;
    dt_place place;
    place.node = dt_read_node(b, DT_AT(cursor).dag.start + dt_word(b, root + DT_ROOT_NODE), height);
    place.first_value = dt_word(b, root + DT_ROOT_FIRST_VALUE);
    place.state = DT_AT(cursor).dag.curve;
    dt_set_place(DT_REF(cursor), height, place);
    DT_AT(cursor).voxel = dt_make_cell(0, 0, 0);
    DT_AT(cursor).reached = height;
    DT_AT(cursor).counted = height;
}

DT_FN dt_cell dt_first_voxel(dt_box box, int corner) {
    dt_vec3 p = dt_clamped(dt_scaled(dt_plus(box.low, dt_corner(corner)), DT_FLOAT(1 << box.level)), -1e9f, 1e9f);
    return dt_make_cell(DT_INT(p.x), DT_INT(p.y), DT_INT(p.z));
}

// Whether the cell of `level` that starts at `voxel` exists.
DT_FN bool dt_seek(dt_buffer b, DT_INOUT(dt_cursor) cursor, dt_cell voxel, int level) {
    if (((voxel.x | voxel.y | voxel.z) >> DT_AT(cursor).height) != 0) return false;
    int goal = level > DT_LEAF_LEVEL ? level : DT_LEAF_LEVEL;
    dt_cell last = DT_AT(cursor).voxel;
    int known = dt_clampi(dt_bit_length((voxel.x ^ last.x) | (voxel.y ^ last.y) | (voxel.z ^ last.z)), DT_AT(cursor).reached, DT_MAX_HEIGHT);
    while (known > goal) {
        dt_place place = DT_AT(cursor).places[known];
        dt_node node = place.node;
        uint octant = dt_octant(voxel, known - 1);
        if (((node.header >> octant) & 1u) == 0u) return false;
        if (DT_AT(cursor).counted < known) DT_AT(cursor).counted = known;
        place.node = dt_node_below(b, DT_AT(cursor).dag.start, node, known, octant);
        known -= 1;
        dt_set_place(DT_REF(cursor), known, place);  // the rest of it is wrong until it is counted
        DT_AT(cursor).voxel = voxel;
        DT_AT(cursor).reached = known;
    }
    return level >= DT_LEAF_LEVEL || dt_leaf_has(DT_AT(cursor).places[goal].node, voxel, level);
}

// The value of the cell that dt_seek has just found.
DT_FN uint dt_found_value(dt_buffer b, DT_INOUT(dt_cursor) cursor, dt_cell voxel, int level) {
    int goal = level > DT_LEAF_LEVEL ? level : DT_LEAF_LEVEL;
    for (int above = DT_AT(cursor).counted; above > goal; above--) {
        dt_node child = DT_AT(cursor).places[above - 1].node;
        dt_place below = dt_place_below(b, DT_AT(cursor).dag, DT_AT(cursor).places[above], above, dt_octant(voxel, above - 1), child);
        dt_set_place(DT_REF(cursor), above - 1, below);
        DT_AT(cursor).counted = above - 1;
    }
    dt_place place = DT_AT(cursor).places[goal];
    return place.first_value + dt_own_value(b, place.node, place.state, DT_AT(cursor).dag.mips, voxel, level);
}

DT_FN void dt_add_value(dt_buffer b, DT_INOUT(dt_maps) maps, uint index, float weight) {
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        dt_map map = DT_AT(maps).open[i];
        DT_AT(maps).values[i] = dt_moved(DT_AT(maps).values[i], dt_next_value(b, DT_OUT(map), index), weight);
        DT_AT(maps).open[i] = map;
    }
    DT_AT(maps).weight += weight;
}

// The corner of a box to visit n-th. Neighbours follow each other, starting beside the cursor, and
// the border between the largest nodes is crossed only once, and the next twice.
DT_FN int dt_corner_in_turn(dt_cell last, dt_box box, int n) {
    dt_cell low = dt_first_voxel(box, 0);
    dt_cell high = dt_first_voxel(box, 7);
    dt_cell spread = dt_make_cell(low.x ^ high.x, low.y ^ high.y, low.z ^ high.z);
    int x_rank = (spread.x > spread.y ? 1 : 0) + (spread.x > spread.z ? 1 : 0);
    int y_rank = (spread.y >= spread.x ? 1 : 0) + (spread.y > spread.z ? 1 : 0);
    int gray = n ^ (n >> 1);
    int corner = ((gray >> x_rank) & 1) | (((gray >> y_rank) & 1) << 1) | (((gray >> (3 - x_rank - y_rank)) & 1) << 2);
    return corner ^ ((last.x >= high.x ? 1 : 0) | (last.y >= high.y ? 2 : 0) | (last.z >= high.z ? 4 : 0));
}

// A bit for each corner of the box that exists.
DT_FN uint dt_corners_in(dt_buffer b, DT_INOUT(dt_cursor) cursor, dt_box box) {
    dt_cell last = DT_AT(cursor).voxel;
    uint found = 0u;
    for (int n = 0; n < 8; n++) {
        int corner = dt_corner_in_turn(last, box, n);
        if (dt_seek(b, DT_REF(cursor), dt_first_voxel(box, corner), box.level)) found |= 1u << DT_UINT(corner);
    }
    return found;
}

DT_FN void dt_add_box(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_box box, float weight) {
    dt_cell last = DT_AT(cursor).voxel;
    bool is_one = dt_dot(box.f, box.f) == 0.0f;
    for (int n = 0; n < (is_one ? 1 : 8); n++) {
        int corner = is_one ? 0 : dt_corner_in_turn(last, box, n);
        dt_cell voxel = dt_first_voxel(box, corner);
        if (!dt_seek(b, DT_REF(cursor), voxel, box.level)) continue;
        uint index = dt_found_value(b, DT_REF(cursor), voxel, box.level);
        dt_add_value(b, DT_REF(maps), index, weight * dt_tent(dt_minus(box.f, dt_corner(corner))));
    }
}

#if DT_READS_ADAPTIVE
DT_FN bool dt_is_behind_a_wall(dt_buffer b, uint node, int level, dt_vec3 offset) {
    for (uint n = 0u; n < DT_CELL_WALLS; n++) {
        uint wall = dt_word(b, node + (level >= DT_WIDE_LEVEL ? 2u : 1u) + n);
        if (wall == 0u) break;
        if (dt_shuts_out(wall, offset)) return true;
    }
    return false;
}

// In a lighting bake: add every cell whose tent reaches p, from the root down. A cell counts twice as
// much as one of twice its width, and at `lod` nodes count as cells. The eight nodes around p are all
// children of the eight of the level above, so each level costs one step for each.
DT_FN void dt_add_adaptive(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_vec3 p, float lod, float weight) {
    dt_place places[16];  // of this level and the last
    uint parents = 0u;  // a bit for each of the last level's that has children
    dt_vec3 above = dt_splat(0.0f);
    dt_dag dag = DT_AT(cursor).dag;
    for (int level = DT_AT(cursor).height; level >= DT_LEAST_HEIGHT; level--) {
        dt_box box = dt_box_around(p, level);
        float as_cell = dt_clamp(lod + 1.0f - DT_FLOAT(level), 0.0f, 1.0f);
        uint inner = 0u;
        for (int corner = 0; corner < 8; corner++) {
            dt_vec3 cell = dt_plus(box.low, dt_corner(corner));
            dt_cell voxel = dt_first_voxel(box, corner);
            dt_place place = DT_AT(cursor).places[DT_AT(cursor).height];
            if (level < DT_AT(cursor).height) {
                int parent = DT_INT(dt_dot(dt_minus(dt_floored(dt_scaled(cell, 0.5f)), above), dt_v3(1.0f, 2.0f, 4.0f))) & 7;
                if (((parents >> DT_UINT(parent)) & 1u) == 0u) continue;
                uint octant = dt_octant(voxel, level);
                place = places[8 * (1 - (level & 1)) + parent];
                if (((place.node.header >> octant) & 1u) == 0u) continue;
                place = dt_place_below(b, dag, place, level + 1, octant, dt_node_below(b, dag.start, place.node, level + 1, octant));
            } else if (dt_dot(cell, cell) != 0.0f) {
                continue;
            }
            places[8 * (level & 1) + corner] = place;
            dt_vec3 offset = dt_minus(box.f, dt_corner(corner));
            float share = dt_tent(offset);
            if ((place.node.header & 0xFFu) != 0u) {
                share *= as_cell;
                inner |= 1u << DT_UINT(corner);
            } else if (dt_is_behind_a_wall(b, place.node.at, level, offset)) {
                share *= DT_BEHIND_A_WALL;
            }
            if (share > 0.0f) dt_add_value(b, DT_REF(maps), place.first_value + dt_values_of(place.node, level, dag.mips) - 1u, weight * share);
        }
        above = box.low;
        parents = inner;
        weight *= 2.0f * (1.0f - as_cell);
        if (inner == 0u || weight == 0.0f) break;
    }
}
#endif
#endif
