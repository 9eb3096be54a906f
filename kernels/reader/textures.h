// Filtered lookups in a texture set. To sample an object:
//
//   dt_query q = dt_query_at(b, object, position, normal);   // in the object's space at rest
//   q.dx = dFdx(q.position); q.dy = dFdy(q.position);        // for mip levels
//   dt_vec3 color = dt_sample(b, q, map);                    // or dt_sample_maps for several

#ifndef DT_MAX_MAPS
#define DT_MAX_MAPS DT_LAYER_COUNT  // define it as the number of maps that you read, to save registers
#endif

// Define one of these as 0 where no bake is a lighting bake, or where all are.
#ifndef DT_READS_ADAPTIVE
#define DT_READS_ADAPTIVE 1
#endif
#ifndef DT_READS_UNIFORM
#define DT_READS_UNIFORM 1
#endif

struct dt_query {
    uint object;
    int part;  // or DT_ANY_PART
    int kind;  // DT_NEAREST ... DT_ANISOTROPIC
    float lod;  // added to the level that dx and dy give
    dt_vec3 position;  // these four are in the object's grid
    dt_vec3 normal;
    dt_vec3 dx;
    dt_vec3 dy;
};

// The caller sets `count` and `slots`; a lookup fills `values`.
struct dt_maps {
    int count;
    int slots[DT_MAX_MAPS];
    dt_vec3 values[DT_MAX_MAPS];
    dt_map open[DT_MAX_MAPS];
    float weight;
    uint root;  // the root that faces the normal best
};

DT_FN uint dt_object_record(dt_buffer b, uint object) { return dt_word(b, DT_OBJECTS) + object * DT_OBJECT_SIZE; }

DT_FN uint dt_root_record(dt_buffer b, uint record, uint index) {
    return dt_word(b, DT_ROOTS) + (dt_word(b, record + DT_OBJECT_FIRST_ROOT) + index) * DT_ROOT_SIZE;
}

// Whether the object's backs were baked: flip the normal of a back face only if they were.
DT_FN bool dt_double_sided(dt_buffer b, uint object) {
    return dt_word(b, dt_object_record(b, object) + DT_OBJECT_DOUBLE_SIDED) != 0u;
}

DT_FN dt_query dt_query_at(dt_buffer b, uint object, dt_vec3 position, dt_vec3 normal) {
    uint matrix_at = dt_object_record(b, object) + DT_OBJECT_MATRIX;
    float scale = 1.0f / dt_length(dt_vector(b, matrix_at));
    dt_vec3 x = dt_scaled(dt_vector(b, matrix_at), scale);
    dt_vec3 y = dt_scaled(dt_vector(b, matrix_at + 4u), scale);
    dt_vec3 z = dt_scaled(dt_vector(b, matrix_at + 8u), scale);
    dt_vec3 turned = dt_v3(dt_dot(dt_cross(y, z), normal), dt_dot(dt_cross(z, x), normal), dt_dot(dt_cross(x, y), normal));
    dt_query q;
    q.object = object;
    q.part = DT_ANY_PART;
    q.kind = DT_QUADLINEAR;
    q.lod = 0.0f;
    q.position = dt_transform(b, matrix_at, position);
    q.normal = dt_normalized(dt_scaled(turned, 1.0f / dt_dot(x, dt_cross(y, z))));
    q.dx = dt_splat(0.0f);
    q.dy = dt_splat(0.0f);
    return q;
}

DT_FN float dt_mip_level(dt_query q) {
    float longer = dt_max(dt_dot(q.dx, q.dx), dt_dot(q.dy, q.dy));
    float shorter = dt_min(dt_dot(q.dx, q.dx), dt_dot(q.dy, q.dy));
    if (q.kind == DT_ANISOTROPIC) longer = dt_max(shorter, longer / (DT_MAX_ANISOTROPY * DT_MAX_ANISOTROPY));
    return q.lod + 0.5f * DT_MATH(log2)(dt_max(longer, 1.0f));
}

DT_FN void dt_add_value(dt_buffer b, DT_INOUT(dt_maps) maps, uint index, float weight) {
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        dt_map map = DT_AT(maps).open[i];
        if (index < map.first || index >= map.end) {
            map = dt_open_block(b, map, index);
            DT_AT(maps).open[i] = map;
        }
        DT_AT(maps).values[i] = dt_moved(DT_AT(maps).values[i], dt_read_value(b, map, index), weight);
    }
    DT_AT(maps).weight += weight;
}

// Add the cell of `level` at p, or with `box` the eight around it. They share the path down
// to their common ancestor, and those in one leaf share all of it.
DT_FN void dt_add_cells(dt_buffer b, DT_INOUT(dt_maps) maps, dt_path root, dt_vec3 p, int level, bool box, float weight) {
    int size = 1 << level;
    int reach = box ? size : 0;
    int top = (1 << root.level) - 1;
    int goal = level > DT_LEAF_LEVEL ? level : DT_LEAF_LEVEL;
    dt_vec3 f = dt_moved(dt_splat(box ? -0.5f : 0.0f), p, 1.0f / DT_FLOAT(size));
    dt_cell low = dt_make_cell(dt_floor(f.x), dt_floor(f.y), dt_floor(f.z));
    f = dt_v3(f.x - DT_FLOAT(low.x), f.y - DT_FLOAT(low.y), f.z - DT_FLOAT(low.z));
    low = dt_make_cell(low.x * size, low.y * size, low.z * size);

    dt_cell last = dt_make_cell(dt_clampi(low.x, 0, top), dt_clampi(low.y, 0, top), dt_clampi(low.z, 0, top));
    int spread = (last.x ^ dt_clampi(low.x + reach, 0, top)) | (last.y ^ dt_clampi(low.y + reach, 0, top)) |
                 (last.z ^ dt_clampi(low.z + reach, 0, top));
    dt_path ancestor = dt_descend(b, root, last, dt_clampi(dt_bit_length(spread), goal, root.level));
    dt_path path = ancestor;
    last.x = -1;
    for (int n = 0; n < (box ? 8 : 1); n++) {
        int corner = n ^ (n >> 1);
        dt_cell voxel = dt_make_cell(low.x + (corner & 1) * size, low.y + ((corner >> 1) & 1) * size, low.z + (corner >> 2) * size);
        if (((voxel.x | voxel.y | voxel.z) >> root.level) != 0) continue;
        if ((((voxel.x ^ last.x) | (voxel.y ^ last.y) | (voxel.z ^ last.z)) >> goal) != 0) {
            path = dt_descend(b, ancestor, voxel, goal);
            last = voxel;
        }
        uint index = dt_value_index(b, path, voxel, level);
        float share = ((corner & 1) != 0 ? f.x : 1.0f - f.x) * ((corner & 2) != 0 ? f.y : 1.0f - f.y) *
                      ((corner & 4) != 0 ? f.z : 1.0f - f.z);
        if (index != DT_ABSENT) dt_add_value(b, DT_REF(maps), index, box ? weight * share : weight);
    }
}

// Every filter is a few samples, each of one cell or of eight. q.dx is the longer derivative.
DT_FN void dt_filter_root(dt_buffer b, DT_INOUT(dt_maps) maps, dt_path root, dt_query q, float lod, float weight) {
    bool one_level = q.kind <= DT_TRILINEAR;
    int level = DT_INT(one_level ? lod + 0.5f : lod);
    float coarse = one_level ? 0.0f : lod - DT_FLOAT(level);
    int steps = q.kind == DT_MULTISAMPLE ? 2 : 1;
    if (q.kind == DT_ANISOTROPIC) {
        steps = DT_INT(dt_clamp(dt_length(q.dx) * DT_MATH(exp2)(-lod) + 0.5f, 1.0f, DT_MAX_ANISOTROPY));
    }
    for (int n = 0; n < (coarse > 0.0f ? 2 * steps : steps); n++) {
        int up = n >= steps ? 1 : 0;
        float along = (DT_FLOAT(n - up * steps) + 0.5f) / DT_FLOAT(steps) - 0.5f;
        dt_vec3 p = dt_moved(q.position, q.dx, along);
        if (q.kind == DT_MULTISAMPLE) p = dt_moved(p, q.dy, up == 1 ? -along : along);
        bool box = q.kind != DT_NEAREST && q.kind != DT_MULTISAMPLE;
        dt_add_cells(b, DT_REF(maps), root, p, level + up, box, weight * (up == 1 ? coarse : 1.0f - coarse));
    }
}

#if DT_READS_ADAPTIVE
DT_FN float dt_signed_byte(uint bits) { return DT_FLOAT(bits & 0x7Fu) - DT_FLOAT(bits & 0x80u); }

// `offset` is from the cell's centre, in its width.
DT_FN bool dt_is_behind_a_wall(dt_buffer b, uint node, int level, dt_vec3 offset) {
    for (uint n = 0u; n < DT_CELL_WALLS; n++) {
        uint wall = dt_word(b, node + (level >= DT_WIDE_LEVEL ? 2u : 1u) + n);
        if (wall == 0u) break;
        dt_vec3 normal = dt_v3(dt_signed_byte(wall), dt_signed_byte(wall >> 8u), dt_signed_byte(wall >> 16u));
        if (dt_dot(normal, offset) / 127.0f + dt_signed_byte(wall >> 24u) / DT_WALL_STEPS < 0.0f) return true;
    }
    return false;
}

// In a lighting bake: add every cell whose tent reaches p, from the root down. A cell counts twice as
// much as one of twice its width, and at `lod` nodes count as cells. The eight nodes around p are all
// children of the eight of the level above, so each level costs one step for each.
DT_FN void dt_add_adaptive(dt_buffer b, DT_INOUT(dt_maps) maps, dt_path root, dt_vec3 p, float lod, float weight) {
    dt_path paths[16];  // of this level and the last
    dt_cell above = dt_make_cell(0, 0, 0);
    for (int level = root.level; level >= DT_LEAST_HEIGHT; level--) {
        dt_vec3 f = dt_moved(dt_splat(-0.5f), p, 1.0f / DT_FLOAT(1 << level));
        dt_cell low = dt_make_cell(dt_floor(f.x), dt_floor(f.y), dt_floor(f.z));
        f = dt_v3(f.x - DT_FLOAT(low.x), f.y - DT_FLOAT(low.y), f.z - DT_FLOAT(low.z));
        float as_cell = dt_clamp(lod + 1.0f - DT_FLOAT(level), 0.0f, 1.0f);
        bool goes_on = false;
        for (int corner = 0; corner < 8; corner++) {
            dt_cell side = dt_make_cell(corner & 1, (corner >> 1) & 1, corner >> 2);
            dt_cell cell = dt_make_cell(low.x + side.x, low.y + side.y, low.z + side.z);
            dt_path path = root;
            if (level < root.level) {
                int parent = ((cell.x >> 1) - above.x) + 2 * ((cell.y >> 1) - above.y) + 4 * ((cell.z >> 1) - above.z);
                path = dt_descend(b, paths[8 * (~level & 1) + (parent & 7)], dt_make_cell(cell.x << level, cell.y << level, cell.z << level), level);
            } else if ((cell.x | cell.y | cell.z) != 0) {
                path.level = -1;
            }
            paths[8 * (level & 1) + corner] = path;
            if (path.level < 0) continue;
            dt_vec3 offset = dt_v3(f.x - DT_FLOAT(side.x), f.y - DT_FLOAT(side.y), f.z - DT_FLOAT(side.z));
            float share = (1.0f - dt_abs(offset.x)) * (1.0f - dt_abs(offset.y)) * (1.0f - dt_abs(offset.z));
            if ((dt_word(b, path.node) & 0xFFu) != 0u) {
                share *= as_cell;
                goes_on = true;
            } else if (dt_is_behind_a_wall(b, path.node, level, offset)) {
                share *= DT_BEHIND_A_WALL;
            }
            if (share > 0.0f) dt_add_value(b, DT_REF(maps), dt_value_index(b, path, cell, level), weight * share);
        }
        above = low;
        weight *= 2.0f * (1.0f - as_cell);
        if (!goes_on || weight == 0.0f) break;
    }
}
#endif

struct dt_nearest {
    uint index;
    float away;  // in cells
};

// Climb until a cell around p exists, then descend toward p.
DT_FN dt_nearest dt_nearest_in_root(dt_buffer b, dt_path root, dt_vec3 p, int goal) {
    float top = DT_FLOAT(1 << root.level);
    dt_vec3 inside = dt_v3(dt_clamp(p.x, 0.0f, top), dt_clamp(p.y, 0.0f, top), dt_clamp(p.z, 0.0f, top));
    dt_cell best = dt_make_cell(0, 0, 0);
    dt_nearest found;
    found.index = DT_ABSENT;
    found.away = DT_FAR;
    int level = goal;
    while (level >= goal && level <= root.level) {
        int size = 1 << level;
        dt_vec3 f = dt_moved(dt_splat(-0.5f), inside, 1.0f / DT_FLOAT(size));
        dt_cell low = best;
        if (found.index == DT_ABSENT) low = dt_make_cell(dt_floor(f.x) * size, dt_floor(f.y) * size, dt_floor(f.z) * size);
        found.away = DT_FAR;
        for (int corner = 0; corner < 8; corner++) {
            dt_cell voxel = dt_make_cell(low.x + (corner & 1) * size, low.y + ((corner >> 1) & 1) * size, low.z + (corner >> 2) * size);
            dt_vec3 gap = dt_moved(dt_v3(DT_FLOAT(voxel.x), DT_FLOAT(voxel.y), DT_FLOAT(voxel.z)), p, -1.0f);
            float away = dt_length(dt_moved(gap, dt_splat(0.5f), DT_FLOAT(size))) / DT_FLOAT(1 << goal);
            if (away >= found.away || ((voxel.x | voxel.y | voxel.z) >> root.level) != 0) continue;
            dt_path path = dt_descend(b, root, voxel, level > DT_LEAF_LEVEL ? level : DT_LEAF_LEVEL);
            uint index = dt_value_index(b, path, voxel, level);
            if (index == DT_ABSENT) continue;
            found.index = index;
            found.away = away;
            best = voxel;
        }
        level += found.index == DT_ABSENT ? 1 : -1;
    }
    return found;
}

DT_FN float dt_root_score(dt_buffer b, uint root, dt_query q) {
    if (q.part != DT_ANY_PART && DT_INT(dt_word(b, root + DT_ROOT_PART)) != q.part) return -DT_FAR;
    return dt_dot(q.normal, dt_vector(b, root + DT_ROOT_AXIS));
}

DT_FN dt_path dt_enter_root(dt_buffer b, uint root, int height) {
    dt_path path;
    path.node = dt_word(b, DT_DAG) + dt_word(b, root + DT_ROOT_NODE);
    path.first_value = dt_word(b, root + DT_ROOT_FIRST_VALUE);
    path.state = dt_word(b, DT_CURVE);
    path.level = height;
    return path;
}

// Several maps from one traversal.
DT_FN void dt_sample_maps(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps) {
    uint record = dt_object_record(b, q.object);
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        uint entry = dt_word(b, DT_MAPS) + DT_UINT(DT_AT(maps).slots[i]) * DT_MAP_SIZE;
        DT_AT(maps).open[i].record = entry;
        DT_AT(maps).open[i].first_page = dt_word(b, record + DT_OBJECT_FIRST_PAGE + dt_word(b, entry + DT_MAP_PER_INSTANCE));
        DT_AT(maps).open[i].first = 0u;
        DT_AT(maps).open[i].end = 0u;
        DT_AT(maps).values[i] = dt_splat(0.0f);
    }
    DT_AT(maps).weight = 0.0f;

    int height = DT_INT(dt_word(b, record + DT_OBJECT_HEIGHT));
    float lod = dt_clamp(dt_mip_level(q), 0.0f, DT_FLOAT(height) * DT_FLOAT(dt_word(b, DT_MIPS)));
    q.position = dt_v3(dt_clamp(q.position.x, -1e9f, 1e9f), dt_clamp(q.position.y, -1e9f, 1e9f), dt_clamp(q.position.z, -1e9f, 1e9f));
    if (q.kind == DT_MULTISAMPLE && lod == 0.0f) q.kind = DT_TRILINEAR;
    if (dt_dot(q.dy, q.dy) > dt_dot(q.dx, q.dx)) {
        dt_vec3 longer = q.dy;
        q.dy = q.dx;
        q.dx = longer;
    }

    uint first = dt_root_record(b, record, 0u);
    uint end = first + dt_word(b, record + DT_OBJECT_ROOT_COUNT) * DT_ROOT_SIZE;
    float best = -2.0f;
    uint root = first;
    for (root = first; root < end; root += DT_ROOT_SIZE) {
        float score = dt_root_score(b, root, q);
        if (score > best) DT_AT(maps).root = root;
        best = dt_max(best, score);
    }
    bool adaptive = dt_word(b, record + DT_OBJECT_DOUBLE_SIDED) == DT_ADAPTIVE;
#if DT_READS_ADAPTIVE
    // A tilted normal may choose a side that has no cells here, so the others are tried next.
    for (int attempt = 0; adaptive && attempt < 2 && DT_AT(maps).weight == 0.0f; attempt++) {
        for (uint side = first; side < end; side += DT_ROOT_SIZE) {
            float weight = dt_root_score(b, side, q) - (attempt == 1 ? DT_ASKEW : dt_max(best, DT_FACING) - DT_BLEND_BAND);
            if (dt_dot(q.normal, q.normal) == 0.0f) weight = 1.0f;
            if (weight > 0.0f) dt_add_adaptive(b, DT_REF(maps), dt_enter_root(b, side, height), q.position, lod, weight);
        }
    }
#endif
#if DT_READS_UNIFORM
    for (root = first; root < end && !adaptive; root += DT_ROOT_SIZE) {
        float weight = dt_root_score(b, root, q) - best + DT_BLEND_BAND;
        if (weight > 0.0f) dt_filter_root(b, DT_REF(maps), dt_enter_root(b, root, height), q, lod, weight);
    }
    if (!adaptive && DT_AT(maps).weight <= DT_FAINT * DT_BLEND_BAND) {  // off the surface
        dt_nearest nearest;
        nearest.index = DT_ABSENT;
        nearest.away = DT_FAR;
        for (root = first; root < end; root += DT_ROOT_SIZE) {
            float penalty = DT_WRONG_SIDE_COST * (1.0f - dt_root_score(b, root, q));
            if (penalty >= nearest.away) continue;
            dt_nearest found = dt_nearest_in_root(b, dt_enter_root(b, root, height), q.position, DT_INT(lod + 0.5f));
            found.away += penalty;
            if (found.away < nearest.away) nearest = found;
        }
        if (nearest.index != DT_ABSENT) dt_add_value(b, DT_REF(maps), nearest.index, 1.0f);
    }
#endif
    for (int j = 0; j < DT_MAX_MAPS; j++) {
        if (j >= DT_AT(maps).count) break;
        DT_AT(maps).values[j] = dt_scaled(DT_AT(maps).values[j], 1.0f / dt_max(DT_AT(maps).weight, 1e-18f));
    }
}

DT_FN dt_vec3 dt_sample(dt_buffer b, dt_query q, int slot) {
    dt_maps maps;
    maps.count = 1;
    maps.slots[0] = slot;
    dt_sample_maps(b, q, DT_OUT(maps));
    return maps.values[0];
}
