// Walking the DAG. A node of level L spans 2^L voxels; values are numbered in post-order.
//
//   level 2, a leaf   | voxels 0-31 | voxels 32-63 |
//   level 3           | adjacent << 24 + values << 8 + child mask |  child pointers...
//   levels 4 to 7     | values << 8 + child mask |  child pointers...
//   levels 8 and up   | child mask | values |  child pointers...

struct dt_path {
    uint node;
    uint first_value;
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

// One value a voxel, and one for each group of eight that has any.
DT_FN uint dt_values_in_groups(uint bits) {
    return dt_popcount(bits) + dt_popcount((((bits & 0x7F7F7F7Fu) + 0x7F7F7F7Fu) | bits) & 0x80808080u);
}

DT_FN uint dt_value_count(dt_buffer b, uint node, int level) {
    uint header = dt_word(b, node);
    if (level > DT_LEAF_LEVEL && level < DT_WIDE_LEVEL) {
        return (header >> 8u) & (level == DT_LEAF_LEVEL + 1 ? 0xFFFFu : 0xFFFFFFu);
    }
    uint second = dt_word(b, node + 1u);
    return level > DT_LEAF_LEVEL ? second : dt_values_in_groups(header) + dt_values_in_groups(second) + 1u;
}

// Walk toward `voxel`, down to the level `goal`.
DT_FN dt_path dt_descend(dt_buffer b, uint dag, dt_path path, dt_cell voxel, int goal) {
    while (path.level > goal) {
        uint header = dt_word(b, path.node);
        uint octant = dt_octant(voxel, path.level - 1);
        if (((header >> octant) & 1u) == 0u) {
            path.level = -1;
            break;
        }
        uint adjacent = path.level == DT_LEAF_LEVEL + 1 ? header >> 24u : 0u;
        uint pointer = path.node + (path.level >= DT_WIDE_LEVEL ? 2u : 1u);
        uint leaf = path.node - 2u * dt_popcount(adjacent);
        uint last = dt_popcount(dt_low_bits(header, octant));
        path.level -= 1;
        for (uint slot = 0u; slot <= last; slot++) {
            if (((adjacent >> slot) & 1u) != 0u) {
                path.node = leaf;
                leaf += 2u;
            } else {
                path.node = dag + dt_word(b, pointer);
                pointer += 1u;
            }
            if (slot < last) path.first_value += dt_value_count(b, path.node, path.level);
        }
    }
    return path;
}

// The value of `level` that holds `voxel`, given a path that reached it or its leaf; or DT_ABSENT.
DT_FN uint dt_value_index(dt_buffer b, dt_path path, dt_cell voxel, int level) {
    if (path.level < 0) return DT_ABSENT;
    if (level >= DT_LEAF_LEVEL) return path.first_value + dt_value_count(b, path.node, level) - 1u;
    uint group = dt_octant(voxel, 1);
    uint bits = dt_word(b, path.node + (group >> 2u));
    uint shift = (group & 3u) * 8u;
    uint members = (bits >> shift) & 0xFFu;
    uint index = path.first_value + dt_values_in_groups(dt_low_bits(bits, shift));
    if (group >= 4u) index += dt_values_in_groups(dt_word(b, path.node));
    if (level == 1) return members != 0u ? index + dt_popcount(members) : DT_ABSENT;
    uint octant = dt_octant(voxel, 0);
    return ((members >> octant) & 1u) != 0u ? index + dt_popcount(dt_low_bits(members, octant)) : DT_ABSENT;
}
