// Rays through an object's DAG, in its grid. To draw it without a mesh:
//
//   dt_hit hit = dt_trace(b, object, origin, direction, 0.0f, pixel_angle);
//   if (hit.away < DT_FAR) color = dt_sample(b, dt_query_of_hit(b, object, hit), map);
//
// At distance t a pixel is `width + t * spread` wide. A ray stops at a cell of that size.

struct dt_hit {
    float away;  // DT_FAR for a miss
    float enters;
    int level;
    uint root;  // among the object's
    dt_vec3 position;
    float pixel;
};

DT_FN dt_hit dt_make_miss() {
    dt_hit hit;
    hit.away = DT_FAR;
    hit.enters = DT_FAR;
    hit.level = 0;
    hit.root = 0u;
    hit.position = dt_splat(0.0f);
    hit.pixel = 0.0f;
    return hit;
}

// When a ray leaves a slab, or enters it.
DT_FN float dt_slab_crossing(int low, int size, float origin, float direction, bool leaves) {
    float scale = 1.0f / (dt_abs(direction) > 1e-12f ? direction : 1e-12f);
    return (DT_FLOAT((scale > 0.0f) == leaves ? low + size : low) - origin) * scale;
}

DT_FN int dt_next_cell(int low, int size, float origin, float direction, float t, bool leaves) {
    if (leaves) return direction < -1e-12f ? low - 1 : low + size;
    return DT_INT(dt_clamp(origin + direction * t, DT_FLOAT(low), DT_FLOAT(low + size - 1)));
}

// Whether the cell of `level - 1` around `voxel` exists, in a node of `level` or in its leaf.
DT_FN bool dt_is_filled(dt_buffer b, uint node, dt_cell voxel, int level) {
    if (level > DT_LEAF_LEVEL) return ((dt_word(b, node) >> dt_octant(voxel, level - 1)) & 1u) != 0u;
    uint members = dt_read_bits(b, node, 8u * dt_octant(voxel, 1), 8u);
    return (level == DT_LEAF_LEVEL ? members : (members >> dt_octant(voxel, 0)) & 1u) != 0u;
}

DT_FN dt_hit dt_trace_root(dt_buffer b, dt_path root, dt_vec3 o, dt_vec3 d, float width, float spread) {
    int size = 1 << root.level;
    int level = root.level;
    float t = dt_max(dt_max(dt_slab_crossing(0, size, o.x, d.x, false), dt_slab_crossing(0, size, o.y, d.y, false)), dt_max(dt_slab_crossing(0, size, o.z, d.z, false), 0.0f));
    float end = dt_min(dt_slab_crossing(0, size, o.x, d.x, true), dt_min(dt_slab_crossing(0, size, o.y, d.y, true), dt_slab_crossing(0, size, o.z, d.z, true)));
    dt_cell voxel = dt_make_cell(dt_next_cell(0, size, o.x, d.x, t, false), dt_next_cell(0, size, o.y, d.y, t, false), dt_next_cell(0, size, o.z, d.z, t, false));
    uint nodes[DT_MAX_HEIGHT + 1];
    nodes[level] = root.node;
    dt_hit hit = dt_make_miss();
    for (int n = t < end ? DT_MOST_STEPS : 0; n > 0; n--) {
        int goal = dt_bit_length(DT_INT(dt_clamp(width + t * spread, 1.0f, 1e9f))) - 1;
        bool filled = true;
        for (; filled && level > goal; level--) {
            uint node = nodes[level];
            if (level > DT_LEAF_LEVEL && (dt_word(b, node) & 0xFFu) == 0u) break;  // a cell of a lighting bake
            filled = dt_is_filled(b, node, voxel, level);
            if (filled && level > DT_LEAF_LEVEL) node = dt_child(b, node, level, dt_low_bits(0xFFu, dt_octant(voxel, level - 1)));
            nodes[level - 1] = node;
        }
        size = 1 << level;
        dt_cell low = dt_make_cell(voxel.x & -size, voxel.y & -size, voxel.z & -size);
        dt_vec3 exits = dt_v3(dt_slab_crossing(low.x, size, o.x, d.x, true), dt_slab_crossing(low.y, size, o.y, d.y, true), dt_slab_crossing(low.z, size, o.z, d.z, true));
        float first = dt_min(exits.x, dt_min(exits.y, exits.z));
        if (filled) {
            hit.away = 0.5f * (t + dt_max(t, first));
            hit.enters = t;
            hit.level = level;
            break;
        }
        t = dt_max(t, first);
        voxel = dt_make_cell(dt_next_cell(low.x, size, o.x, d.x, t, exits.x == first), dt_next_cell(low.y, size, o.y, d.y, t, exits.y == first),
                             dt_next_cell(low.z, size, o.z, d.z, t, exits.z == first));
        if (((voxel.x | voxel.y | voxel.z) >> root.level) != 0) break;
        level = dt_clampi(dt_bit_length((voxel.x ^ low.x) | (voxel.y ^ low.y) | (voxel.z ^ low.z)), level + 1, root.level);
    }
    return hit;
}

DT_FN dt_hit dt_trace(dt_buffer b, uint object, dt_vec3 origin, dt_vec3 direction, float width, float spread) {
    uint record = dt_object_record(b, object);
    int height = DT_INT(dt_word(b, record + DT_OBJECT_HEIGHT));
    dt_hit best = dt_make_miss();
    float least = DT_FAR;
    for (uint index = 0u; index < dt_word(b, record + DT_OBJECT_ROOT_COUNT); index++) {
        uint root = dt_root_record(b, record, index);
        dt_hit hit = dt_trace_root(b, dt_enter_root(b, root, height), origin, direction, width, spread);
        // Of a thin wall's two sides, the one that faces the ray wins.
        float cost = hit.enters + DT_FACING_AWAY_COST * dt_dot(direction, dt_vector(b, root + DT_ROOT_AXIS)) * DT_FLOAT(1 << hit.level);
        if (hit.away >= DT_FAR || cost >= least) continue;
        least = cost;
        best = hit;
        best.root = index;
        best.position = dt_moved(origin, direction, hit.away);
        best.pixel = width + hit.away * spread;
    }
    return best;
}

DT_FN dt_query dt_query_of_hit(dt_buffer b, uint object, dt_hit hit) {
    uint root = dt_root_record(b, dt_object_record(b, object), hit.root);
    dt_query q = dt_query_at(b, object, hit.position, hit.position);
    q.part = DT_INT(dt_word(b, root + DT_ROOT_PART));
    q.position = hit.position;
    q.normal = dt_vector(b, root + DT_ROOT_AXIS);
    q.dx = dt_v3(hit.pixel, 0.0f, 0.0f);
    return q;
}
