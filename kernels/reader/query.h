// What a lookup in a texture set is asked, in either layout. To sample an object:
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

#ifndef DT_FAST
#define DT_FAST 0  // 1 if the buffer has the fast layout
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

// For a caller who has taken the point into the object's grid already, as a vertex shader can.
DT_FN dt_query dt_query_in_grid(uint object, dt_vec3 position, dt_vec3 normal) {
    dt_query q;
    q.object = object;
    q.part = DT_ANY_PART;
    q.kind = DT_QUADLINEAR;
    q.lod = 0.0f;
    q.position = position;
    q.normal = dt_normalized(normal);
    q.dx = dt_splat(0.0f);
    q.dy = dt_splat(0.0f);
    return q;
}

DT_FN dt_query dt_query_at(dt_buffer b, uint object, dt_vec3 position, dt_vec3 normal) {
    uint matrix_at = dt_object_record(b, object) + DT_OBJECT_MATRIX;
    dt_row first = dt_row_at(b, matrix_at);
    dt_row second = dt_row_at(b, matrix_at + 4u);
    dt_row third = dt_row_at(b, matrix_at + 8u);
    float scale = 1.0f / dt_length(first.v);
    dt_vec3 x = dt_scaled(first.v, scale);
    dt_vec3 y = dt_scaled(second.v, scale);
    dt_vec3 z = dt_scaled(third.v, scale);
    dt_vec3 turned = dt_v3(dt_dot(dt_cross(y, z), normal), dt_dot(dt_cross(z, x), normal), dt_dot(dt_cross(x, y), normal));
    dt_vec3 in_grid = dt_v3(dt_apply(first, position), dt_apply(second, position), dt_apply(third, position));
    return dt_query_in_grid(object, in_grid, dt_scaled(turned, 1.0f / dt_dot(x, dt_cross(y, z))));
}

DT_FN float dt_mip_level(dt_query q) {
    float longer = dt_max(dt_dot(q.dx, q.dx), dt_dot(q.dy, q.dy));
    float shorter = dt_min(dt_dot(q.dx, q.dx), dt_dot(q.dy, q.dy));
    if (q.kind == DT_ANISOTROPIC) longer = dt_max(shorter, longer / (DT_MAX_ANISOTROPY * DT_MAX_ANISOTROPY));
    return q.lod + 0.5f * DT_MATH(log2)(dt_max(longer, 1.0f));
}

// Every filter is a few steps along the pixel, each of which has a tap in one mip level or in two.
struct dt_taps {
    dt_vec3 middle;
    dt_vec3 span;
    int steps;
    int level;
    float coarse;  // the share of the next level
    bool takes_one_cell;  // and not the blend of those around
};

struct dt_tap {
    dt_vec3 position;
    int level;
    float weight;
};

DT_FN dt_taps dt_taps_for(dt_query q, float lod) {
    if (q.kind == DT_MULTISAMPLE && lod == 0.0f) q.kind = DT_TRILINEAR;
    bool one_level = q.kind <= DT_TRILINEAR;
    dt_taps taps;
    taps.middle = dt_clamped(q.position, -1e9f, 1e9f);
    taps.span = dt_mixed(q.dx, q.dy, dt_dot(q.dy, q.dy) > dt_dot(q.dx, q.dx) ? 1.0f : 0.0f);
    taps.steps = 1;
    if (q.kind == DT_ANISOTROPIC) taps.steps = DT_INT(dt_clamp(dt_length(taps.span) * DT_MATH(exp2)(-lod) + 0.5f, 1.0f, DT_MAX_ANISOTROPY));
    if (q.kind == DT_MULTISAMPLE) {
        taps.span = dt_plus(q.dx, q.dy);
        taps.steps = 2;
    }
    taps.level = DT_INT(one_level ? lod + 0.5f : lod);
    taps.coarse = one_level ? 0.0f : lod - DT_FLOAT(taps.level);
    taps.takes_one_cell = q.kind == DT_NEAREST || q.kind == DT_MULTISAMPLE;
    return taps;
}

// n counts up to twice the steps. Both levels of a step come in turn, so the second finds the walk of the first.
DT_FN dt_tap dt_tap_at(dt_taps taps, int n) {
    dt_tap tap;
    tap.position = dt_moved(taps.middle, taps.span, (DT_FLOAT(n >> 1) + 0.5f) / DT_FLOAT(taps.steps) - 0.5f);
    tap.level = taps.level + (n & 1);
    tap.weight = (n & 1) == 1 ? taps.coarse : 1.0f - taps.coarse;
    return tap;
}

DT_FN int dt_next_tap(dt_taps taps, int n) { return n + (taps.coarse > 0.0f ? 1 : 2); }

DT_FN float dt_signed_byte(uint bits) { return DT_FLOAT(DT_INT(bits << 24u) >> 24); }

// In a lighting bake, whether a cell's wall shuts a point out. `offset` is from its centre, in its width.
DT_FN bool dt_shuts_out(uint wall, dt_vec3 offset) {
    dt_vec3 normal = dt_v3(dt_signed_byte(wall), dt_signed_byte(wall >> 8u), dt_signed_byte(wall >> 16u));
    return dt_dot(normal, offset) / 127.0f + dt_signed_byte(wall >> 24u) / DT_WALL_STEPS < 0.0f;
}

// A cell's weight at `offset` from its centre.
DT_FN float dt_tent(dt_vec3 offset) { return (1.0f - dt_abs(offset.x)) * (1.0f - dt_abs(offset.y)) * (1.0f - dt_abs(offset.z)); }

// The 2 x 2 x 2 cells of one level around a point. Corner i has x in bit 0, y in bit 1 and z in bit 2.
struct dt_box {
    int level;
    dt_vec3 low;  // the coordinates of corner 0, in cells
    dt_vec3 f;  // the point, from that cell's centre
};

DT_FN dt_box dt_box_around(dt_vec3 p, int level) {
    dt_box box;
    dt_vec3 place = dt_moved(dt_splat(-0.5f), p, DT_AS_FLOAT(DT_UINT(127 - level) << 23u));
    box.level = level;
    box.low = dt_floored(place);
    box.f = dt_minus(place, box.low);
    return box;
}

// A box in which only the cell that holds p has any weight.
DT_FN dt_box dt_box_at(dt_vec3 p, int level) {
    dt_box box;
    box.level = level;
    box.low = dt_floored(dt_scaled(p, 1.0f / DT_FLOAT(1 << level)));
    box.f = dt_splat(0.0f);
    return box;
}

DT_FN dt_vec3 dt_corner(int corner) { return dt_v3(DT_FLOAT(corner & 1), DT_FLOAT((corner >> 1) & 1), DT_FLOAT(corner >> 2)); }

DT_FN dt_path dt_enter_root(dt_buffer b, uint root, int height) {
    dt_path path;
    path.node = dt_word(b, DT_DAG) + dt_word(b, root + DT_ROOT_NODE);
    path.first_value = dt_word(b, root + DT_ROOT_FIRST_VALUE);
    path.state = dt_open_dag(b).curve;
    path.level = height;
    return path;
}
