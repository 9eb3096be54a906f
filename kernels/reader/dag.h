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

// The words of a node that a walk needs: the second is 0 where it is a pointer.
struct dt_node {
    uint at;
    uint header;
    uint second;
};

DT_FN dt_node dt_read_node(dt_buffer b, uint at, int level) {
    dt_node node;
    node.at = at;
    node.header = dt_word(b, at);
    node.second = 0u;
    if (level <= DT_LEAF_LEVEL || level >= DT_WIDE_LEVEL) node.second = dt_word(b, at + 1u);
    return node;
}

DT_FN uint dt_values_of(dt_node node, int level, uint mips) {
    if (level <= DT_LEAF_LEVEL) return dt_values_in_groups(node.header, mips) + dt_values_in_groups(node.second, mips) + mips;
    return level >= DT_WIDE_LEVEL ? node.second : (node.header >> 8u) & (level == DT_LEAF_LEVEL + 1 ? 0xFFFFu : 0xFFFFFFu);
}

// What the header says of the whole DAG.
struct dt_dag {
    uint start;
    uint mips;
    uint curve;
};

DT_FN dt_dag dt_open_dag(dt_buffer b) {
    dt_dag dag;
    dag.start = dt_word(b, DT_DAG);
    dag.mips = dt_word(b, DT_MIPS);
    dag.curve = dt_word(b, DT_CURVE);
    return dag;
}

// Where the child is that follows those in the octants `lower`.
DT_FN uint dt_child_of(dt_buffer b, uint dag, dt_node node, int level, uint lower) {
    uint slot = dt_popcount(node.header & lower);
    uint adjacent = level == DT_LEAF_LEVEL + 1 ? node.header >> 24u : 0u;
    if (((adjacent >> slot) & 1u) != 0u) return node.at - 2u * dt_popcount(adjacent >> slot);
    return dag + dt_word(b, node.at + (level >= DT_WIDE_LEVEL ? 2u : 1u) + slot - dt_popcount(dt_low_bits(adjacent, slot)));
}

// How many of a node's values come before those of its `child`. They are added up from the nearer end.
DT_FN uint dt_values_before(dt_buffer b, dt_dag dag, dt_node node, int level, uint octant, uint earlier, dt_node child) {
    earlier &= node.header & 0xFFu;
    uint later = node.header & 0xFFu & ~earlier & ~(1u << octant);
    bool from_end = dt_popcount(later) < dt_popcount(earlier);
    uint total = 0u;
    for (uint rest = from_end ? later : earlier; rest != 0u; rest &= rest - 1u) {
        dt_node sibling = dt_read_node(b, dt_child_of(b, dag.start, node, level, ~rest & (rest - 1u)), level - 1);
        total += dt_values_of(sibling, level - 1, dag.mips);
    }
    return from_end ? dt_values_of(node, level, dag.mips) - dag.mips - total - dt_values_of(child, level - 1, dag.mips) : total;
}

DT_FN uint dt_bytes_for_bits(uint bits) { return (((bits & 15u) * 0x204081u) & 0x01010101u) * 0xFFu; }

DT_FN uint dt_group_in_leaf(dt_node leaf, dt_cell voxel) {
    uint group = dt_octant(voxel, 1);
    return ((group < 4u ? leaf.header : leaf.second) >> ((group & 3u) * 8u)) & 0xFFu;
}

DT_FN bool dt_leaf_has(dt_node leaf, dt_cell voxel, int level) {
    uint members = dt_group_in_leaf(leaf, voxel);
    return (level == 1 ? members : (members >> dt_octant(voxel, 0)) & 1u) != 0u;
}

// Among the values of a node, or of a leaf, that of the cell of `level` which holds `voxel`.
DT_FN uint dt_own_value(dt_buffer b, dt_node node, uint state, uint mips, dt_cell voxel, int level) {
    if (level >= DT_LEAF_LEVEL) return dt_values_of(node, level, mips) - 1u;
    uint turn = dt_curve_step(b, state, dt_octant(voxel, 1));
    uint members = dt_group_in_leaf(node, voxel);
    uint index = dt_values_in_groups(node.header & dt_bytes_for_bits(turn), mips) + dt_values_in_groups(node.second & dt_bytes_for_bits(turn >> 4u), mips);
    if (level == 1) return index + dt_popcount(members) + mips - 1u;
    return index + dt_popcount(members & dt_curve_step(b, turn >> 8u, dt_octant(voxel, 0)));
}

// A node on a walk, with the number of its first value and the state of the curve in it.
struct dt_place {
    dt_node node;
    uint first_value;
    uint state;
};

// Step from a place of `level` to its child in `octant`, whose node is read already.
DT_FN dt_place dt_place_below(dt_buffer b, dt_dag dag, dt_place above, int level, uint octant, dt_node child) {
    uint turn = dt_curve_step(b, above.state, octant);
    above.first_value += dt_values_before(b, dag, above.node, level, octant, turn, child);
    above.state = turn >> 8u;
    above.node = child;
    return above;
}

DT_FN dt_node dt_node_below(dt_buffer b, uint dag, dt_node node, int level, uint octant) {
    return dt_read_node(b, dt_child_of(b, dag, node, level, (1u << octant) - 1u), level - 1);
}

// The same steps for a caller who keeps only a dt_path, and so has each node read anew.

DT_FN uint dt_value_count(dt_buffer b, uint node, int level, uint mips) { return dt_values_of(dt_read_node(b, node, level), level, mips); }

DT_FN uint dt_child(dt_buffer b, uint node, int level, uint lower) {
    return dt_child_of(b, dt_word(b, DT_DAG), dt_read_node(b, node, level), level, lower);
}

// Walk toward `voxel`, down to the level `goal`.
DT_FN dt_path dt_descend(dt_buffer b, dt_path path, dt_cell voxel, int goal) {
    dt_dag dag = dt_open_dag(b);
    dt_place place;
    place.node = dt_read_node(b, path.node, path.level);
    place.first_value = path.first_value;
    place.state = path.state;
    while (path.level > goal) {
        uint octant = dt_octant(voxel, path.level - 1);
        bool exists = ((place.node.header >> octant) & 1u) != 0u;
        if (exists) place = dt_place_below(b, dag, place, path.level, octant, dt_node_below(b, dag.start, place.node, path.level, octant));
        path.level = exists ? path.level - 1 : -1;
    }
    path.node = place.node.at;
    path.first_value = place.first_value;
    path.state = place.state;
    return path;
}

// The value of `level` that holds `voxel`, given a path that reached it or its leaf; or DT_ABSENT.
DT_FN uint dt_value_index(dt_buffer b, dt_path path, dt_cell voxel, int level) {
    if (path.level < 0) return DT_ABSENT;
    dt_node node = dt_read_node(b, path.node, level);
    if (level < DT_LEAF_LEVEL && !dt_leaf_has(node, voxel, level)) return DT_ABSENT;
    return path.first_value + dt_own_value(b, node, path.state, dt_word(b, DT_MIPS), voxel, level);
}
