// Walking the DAG. A node of level L spans 2^L voxels; values are numbered in post-order.
//
//   level 2, a leaf   | voxels 0-31 | voxels 32-63 |
//   level 3           | adjacent << 24 + values << 8 + child mask |  child pointers...
//   levels 4 to 7     | values << 8 + child mask |  child pointers...
//   levels 8 and up   | child mask | values |  child pointers...

struct dt_path {
    uint node;
    uint first_value;
    uint state;  // of the curve that orders the values
    int level;  // negative if the walk left the surface
};

struct dt_cell {
    int x;
    int y;
    int z;
};

DT_FN dt_cell dt_make_cell(int x, int y, int z) {
    dt_cell cell;
    cell.x = x;
    cell.y = y;
    cell.z = z;
    return cell;
}

DT_FN uint dt_octant(dt_cell voxel, int level) {
    return DT_UINT(((voxel.x >> level) & 1) | (((voxel.y >> level) & 1) << 1) | (((voxel.z >> level) & 1) << 2));
}

// The curve's state inside `octant` << 8, plus the octants that it visits earlier.
DT_FN uint dt_curve_step(dt_buffer b, uint state, uint octant) { return state != 0u ? dt_word(b, state + octant) : (1u << octant) - 1u; }

// One value a voxel, and with mips one for each group of eight that has any.
DT_FN uint dt_values_in_groups(uint bits, uint mips) {
    return dt_popcount(bits) + mips * dt_popcount((((bits & 0x7F7F7F7Fu) + 0x7F7F7F7Fu) | bits) & 0x80808080u);
}

DT_FN uint dt_value_count(dt_buffer b, uint node, int level, uint mips) {
    uint header = dt_word(b, node);
    if (level > DT_LEAF_LEVEL && level < DT_WIDE_LEVEL) {
        return (header >> 8u) & (level == DT_LEAF_LEVEL + 1 ? 0xFFFFu : 0xFFFFFFu);
    }
    uint second = dt_word(b, node + 1u);
    return level > DT_LEAF_LEVEL ? second : dt_values_in_groups(header, mips) + dt_values_in_groups(second, mips) + mips;
}

// The child that follows those in the octants `lower`.
DT_FN uint dt_child(dt_buffer b, uint node, int level, uint lower) {
    uint header = dt_word(b, node);
    uint slot = dt_popcount(header & lower);
    uint adjacent = level == DT_LEAF_LEVEL + 1 ? header >> 24u : 0u;
    if (((adjacent >> slot) & 1u) != 0u) return node - 2u * dt_popcount(adjacent >> slot);
    return dt_word(b, DT_DAG) + dt_word(b, node + (level >= DT_WIDE_LEVEL ? 2u : 1u) + slot - dt_popcount(dt_low_bits(adjacent, slot)));
}

// Walk toward `voxel`, down to the level `goal`.
DT_FN dt_path dt_descend(dt_buffer b, dt_path path, dt_cell voxel, int goal) {
    uint mips = dt_word(b, DT_MIPS);
    for (; path.level > goal; path.level--) {
        uint header = dt_word(b, path.node);
        uint octant = dt_octant(voxel, path.level - 1);
        if (((header >> octant) & 1u) == 0u) {
            path.level = -1;
            break;
        }
        uint turn = dt_curve_step(b, path.state, octant);
        for (uint earlier = turn & header & 0xFFu; earlier != 0u; earlier &= earlier - 1u) {
            path.first_value += dt_value_count(b, dt_child(b, path.node, path.level, ~earlier & (earlier - 1u)), path.level - 1, mips);
        }
        path.node = dt_child(b, path.node, path.level, (1u << octant) - 1u);
        path.state = turn >> 8u;
    }
    return path;
}

DT_FN uint dt_bytes_for_bits(uint bits) { return (((bits & 15u) * 0x204081u) & 0x01010101u) * 0xFFu; }

// The value of `level` that holds `voxel`, given a path that reached it or its leaf; or DT_ABSENT.
DT_FN uint dt_value_index(dt_buffer b, dt_path path, dt_cell voxel, int level) {
    if (path.level < 0) return DT_ABSENT;
    uint mips = dt_word(b, DT_MIPS);
    if (level >= DT_LEAF_LEVEL) return path.first_value + dt_value_count(b, path.node, level, mips) - 1u;
    uint group = dt_octant(voxel, 1);
    uint turn = dt_curve_step(b, path.state, group);
    uint low = dt_word(b, path.node);
    uint high = dt_word(b, path.node + 1u);
    uint members = ((group < 4u ? low : high) >> ((group & 3u) * 8u)) & 0xFFu;
    uint index = path.first_value + dt_values_in_groups(low & dt_bytes_for_bits(turn), mips) + dt_values_in_groups(high & dt_bytes_for_bits(turn >> 4u), mips);
    if (level == 1) return members != 0u ? index + dt_popcount(members) + mips - 1u : DT_ABSENT;
    uint octant = dt_octant(voxel, 0);
    return ((members >> octant) & 1u) != 0u ? index + dt_popcount(members & dt_curve_step(b, turn >> 8u, octant)) : DT_ABSENT;
}
