// A compressed scalar volume. Positions are in voxels, with centres at whole numbers:
//
//   float value = dt_volume_trilinear(b, dt_volume_position(b, point_in_the_volumes_space));

DT_FN dt_vec3 dt_volume_position(dt_buffer b, dt_vec3 p) { return dt_transform(b, DT_VOLUME_MATRIX, p); }

DT_FN dt_vec3 dt_volume_last(dt_buffer b) {
    return dt_v3(DT_FLOAT(dt_word(b, 0u) - 1u), DT_FLOAT(dt_word(b, 1u) - 1u), DT_FLOAT(dt_word(b, 2u) - 1u));
}

DT_FN dt_vec3 dt_volume_clamp(dt_buffer b, dt_vec3 p) {
    dt_vec3 last = dt_volume_last(b);
    return dt_v3(dt_clamp(p.x, 0.0f, last.x), dt_clamp(p.y, 0.0f, last.y), dt_clamp(p.z, 0.0f, last.z));
}

DT_FN bool dt_volume_contains(dt_buffer b, dt_vec3 p) {
    dt_vec3 gap = dt_moved(p, dt_volume_clamp(b, p), -1.0f);
    return dt_max(dt_abs(gap.x), dt_max(dt_abs(gap.y), dt_abs(gap.z))) <= 0.5f;
}

DT_FN uint dt_volume_block(dt_buffer b, uint x, uint y, uint z) {
    uint shift = dt_word(b, DT_VOLUME_BLOCK_SHIFT);
    uint rows = ((dt_word(b, 1u) - 1u) >> shift) + 1u;
    return ((x >> shift) * rows + (y >> shift)) * (((dt_word(b, 2u) - 1u) >> shift) + 1u) + (z >> shift);
}

// A block at the far edge of the volume is cut short.
DT_FN uint dt_block_side(uint size, uint coordinate, uint shift) {
    uint rest = size - ((coordinate >> shift) << shift);
    return rest < (1u << shift) ? rest : 1u << shift;
}

// A volume's header, and the block that was read last. A ray keeps one from sample to sample.
struct dt_volume {
    dt_cell size;
    uint shift;
    uint bits;
    uint range_bits;
    uint ranges;
    uint table;
    bool is_whole;
    float offset;
    float scale;
    uint block;
    uint block_bits;
    uint first_word;
    uint first_voxel;
    float low;
    float stride;
    uint word_at;  // the word of indices that was read last
    uint word;
};

DT_FN dt_volume dt_open_volume(dt_buffer b) {
    dt_volume v;
    v.size = dt_make_cell(DT_INT(dt_word(b, 0u)), DT_INT(dt_word(b, 1u)), DT_INT(dt_word(b, 2u)));
    v.shift = dt_word(b, DT_VOLUME_BLOCK_SHIFT);
    v.bits = dt_word(b, DT_VOLUME_BITS);
    v.range_bits = dt_word(b, DT_VOLUME_RANGE_BITS);
    v.ranges = dt_word(b, DT_VOLUME_RANGES);
    v.table = dt_word(b, DT_VOLUME_TABLE);
    v.is_whole = dt_word(b, DT_VOLUME_INTEGER) != 0u;
    v.offset = dt_real(b, DT_VOLUME_OFFSET);
    v.scale = dt_real(b, DT_VOLUME_SCALE);
    v.block = DT_ABSENT;
    v.block_bits = 0u;
    v.first_word = 0u;
    v.first_voxel = 0u;
    v.low = 0.0f;
    v.stride = 0.0f;
    v.word_at = 0u;
    v.word = 0u;
    return v;
}

DT_FN dt_vec3 dt_within(dt_volume v, dt_vec3 p) {
    return dt_v3(dt_clamp(p.x, 0.0f, DT_FLOAT(v.size.x - 1)), dt_clamp(p.y, 0.0f, DT_FLOAT(v.size.y - 1)), dt_clamp(p.z, 0.0f, DT_FLOAT(v.size.z - 1)));
}

DT_FN dt_volume dt_open_volume_block(dt_buffer b, dt_volume v, uint block, uint x, uint y, uint z) {
    v.block = block;
    v.block_bits = v.bits;
    v.first_word = dt_word(b, DT_VOLUME_SLABS + (x >> v.shift));
    if (v.bits == DT_VOLUME_ADAPTIVE) {  // empty blocks share record 0
        uint group = DT_VOLUME_SLABS + (DT_UINT(v.size.x - 1) >> v.shift) + 1u + 2u * (block >> 5u);
        uint present = dt_word(b, group);
        uint place = block & 31u;
        block = 0u;
        if (((present >> place) & 1u) != 0u) block = dt_word(b, group + 1u) + dt_popcount(dt_low_bits(present, place));
        uint entry = dt_word(b, v.table + block);
        v.first_word += entry >> 6u;
        v.block_bits = entry & 63u;
    } else {
        uint rows = (y >> v.shift) * DT_UINT(v.size.z) + dt_block_side(DT_UINT(v.size.y), y, v.shift) * (z >> v.shift);
        v.first_voxel = (dt_block_side(DT_UINT(v.size.x), x, v.shift) << v.shift) * rows;
    }
    if (v.block_bits == DT_VOLUME_RAW) return v;
    uint at = v.ranges + (block >> 4u) * v.range_bits + (((block & 15u) * v.range_bits) >> 4u);
    uint ends = dt_word(b, at) >> ((2u * block * v.range_bits) & 31u);
    float high = 0.0f;
    if (v.range_bits == 32u) {
        v.low = DT_AS_FLOAT(ends);
        high = dt_real(b, at + 1u);
    } else {
        v.low = DT_FLOAT(dt_low_bits(ends, v.range_bits));
        high = DT_FLOAT(dt_low_bits(ends >> v.range_bits, v.range_bits));
    }
    v.stride = (high - v.low) / dt_max(DT_FLOAT((1u << v.block_bits) - 1u), 1.0f);
    return v;
}

// The voxel that holds `p`, or the nearest at the edge.
DT_FN float dt_next_voxel(dt_buffer b, DT_INOUT(dt_volume) volume, dt_vec3 p) {
    dt_volume v = DT_AT(volume);
    p = dt_within(v, p);
    uint x = DT_UINT(p.x);
    uint y = DT_UINT(p.y);
    uint z = DT_UINT(p.z);
    uint block = ((x >> v.shift) * ((DT_UINT(v.size.y - 1) >> v.shift) + 1u) + (y >> v.shift)) * ((DT_UINT(v.size.z - 1) >> v.shift) + 1u) + (z >> v.shift);
    if (block != v.block) v = dt_open_volume_block(b, v, block, x, y, z);
    uint column = dt_low_bits(x, v.shift) * dt_block_side(DT_UINT(v.size.y), y, v.shift) + dt_low_bits(y, v.shift);
    uint voxel = v.first_voxel + column * dt_block_side(DT_UINT(v.size.z), z, v.shift) + dt_low_bits(z, v.shift);
    uint bit = (voxel & 31u) * v.block_bits;
    uint at = v.first_word + (voxel >> 5u) * v.block_bits + (bit >> 5u);
    if (v.block_bits != 0u && at != v.word_at) {
        v.word = dt_word(b, at);
        v.word_at = at;
    }
    uint index = v.word >> (bit & 31u);
    if ((bit & 31u) + v.block_bits > 32u) index |= dt_word(b, at + 1u) << (32u - (bit & 31u));
    float value = v.block_bits == DT_VOLUME_RAW ? DT_AS_FLOAT(index) : v.low + DT_FLOAT(dt_low_bits(index, v.block_bits)) * v.stride;
    DT_AT(volume) = v;
    return v.offset + v.scale * (v.is_whole ? DT_MATH(floor)(value + 0.5f) : value);
}

DT_FN float dt_volume_voxel(dt_buffer b, dt_vec3 p) {
    dt_volume v = dt_open_volume(b);
    return dt_next_voxel(b, DT_OUT(v), p);
}

struct dt_field {
    float value;
    dt_vec3 gradient;
};

DT_FN dt_field dt_next_field(dt_buffer b, DT_INOUT(dt_volume) volume, dt_vec3 p) {
    p = dt_within(DT_AT(volume), p);
    dt_vec3 low = dt_floored(p);
    dt_field field;
    field.value = 0.0f;
    field.gradient = dt_splat(0.0f);
    for (int n = 0; n < 8; n++) {
        int gray = n ^ (n >> 1);  // which crosses few borders of blocks
        dt_vec3 corner = dt_v3(DT_FLOAT(gray >> 2), DT_FLOAT((gray >> 1) & 1), DT_FLOAT(gray & 1));
        dt_vec3 side = dt_moved(dt_splat(-1.0f), corner, 2.0f);
        dt_vec3 w = dt_plus(dt_minus(dt_splat(1.0f), corner), dt_times(side, dt_minus(p, low)));
        float value = dt_next_voxel(b, DT_REF(volume), dt_plus(low, corner));
        field.value += value * w.x * w.y * w.z;
        field.gradient = dt_moved(field.gradient, dt_times(side, dt_v3(w.y * w.z, w.x * w.z, w.x * w.y)), value);
    }
    return field;
}

DT_FN dt_field dt_volume_interpolate(dt_buffer b, dt_vec3 p) {
    dt_volume v = dt_open_volume(b);
    return dt_next_field(b, DT_OUT(v), p);
}

DT_FN float dt_volume_nearest(dt_buffer b, dt_vec3 p) {
    if (!dt_volume_contains(b, p)) return dt_real(b, DT_VOLUME_BACKGROUND);
    return dt_volume_voxel(b, dt_moved(p, dt_splat(0.5f), 1.0f));
}

DT_FN float dt_volume_trilinear(dt_buffer b, dt_vec3 p) {
    if (!dt_volume_contains(b, p)) return dt_real(b, DT_VOLUME_BACKGROUND);
    return dt_volume_interpolate(b, p).value;
}

DT_FN dt_vec3 dt_volume_gradient(dt_buffer b, dt_vec3 p) {
    if (!dt_volume_contains(b, p)) return dt_splat(0.0f);
    return dt_volume_interpolate(b, p).gradient;
}

// Where a ray enters (x) and leaves (y) a box.
DT_FN dt_vec3 dt_crossing(dt_vec3 origin, dt_vec3 d, dt_vec3 low, dt_vec3 high) {
    dt_vec3 over = dt_v3(1.0f / (d.x != 0.0f ? d.x : 1e-20f), 1.0f / (d.y != 0.0f ? d.y : 1e-20f), 1.0f / (d.z != 0.0f ? d.z : 1e-20f));
    dt_vec3 a = dt_times(dt_moved(low, origin, -1.0f), over);
    dt_vec3 c = dt_times(dt_moved(high, origin, -1.0f), over);
    return dt_v3(dt_max(dt_min(a.x, c.x), dt_max(dt_min(a.y, c.y), dt_min(a.z, c.z))),
                 dt_min(dt_max(a.x, c.x), dt_min(dt_max(a.y, c.y), dt_max(a.z, c.z))), 0.0f);
}

// How far the ray stays in blocks that show nothing; negative if p is not in one.
DT_FN float dt_clear_distance(dt_buffer b, dt_vec3 p, dt_vec3 direction) {
    dt_vec3 inside = dt_volume_clamp(b, p);
    uint block = dt_volume_block(b, DT_UINT(inside.x), DT_UINT(inside.y), DT_UINT(inside.z));
    float clear = DT_FLOAT(dt_read_bits(b, dt_word(b, DT_VOLUME_LOOK) + DT_LOOK_EMPTY + (block >> 2u), 8u * (block & 3u), 8u));
    if (clear == 0.0f) return -1.0f;
    float side = DT_FLOAT(1u << dt_word(b, DT_VOLUME_BLOCK_SHIFT));
    dt_vec3 first = dt_scaled(dt_v3(DT_MATH(floor)(inside.x / side), DT_MATH(floor)(inside.y / side), DT_MATH(floor)(inside.z / side)), side);
    return dt_max(dt_crossing(p, direction, dt_moved(first, dt_splat(side), 1.0f - clear), dt_moved(first, dt_splat(side), clear)).y, 0.0f);
}

struct dt_fog {
    dt_vec3 color;  // premultiplied
    float alpha;
};

// Render along a unit ray, up to `limit`. The buffer must carry a look, as exported ones do.
DT_FN dt_fog dt_volume_march(dt_buffer b, dt_vec3 origin, dt_vec3 direction, float limit, bool skip) {
    uint look = dt_word(b, DT_VOLUME_LOOK);
    dt_vec3 span = dt_crossing(origin, direction, dt_splat(-0.5f), dt_moved(dt_volume_last(b), dt_splat(0.5f), 1.0f));
    float start = dt_max(span.x, 0.0f);
    float rest = dt_min(span.y, limit) - start;
    origin = dt_moved(origin, direction, start);
    dt_fog fog;
    fog.color = dt_splat(0.0f);
    fog.alpha = 0.0f;
    float index = 0.5f;
    dt_volume volume = dt_open_volume(b);
    while (index * DT_MARCH_STEP < rest && fog.alpha < DT_OPAQUE_ENOUGH) {
        dt_vec3 p = dt_moved(origin, direction, index * DT_MARCH_STEP);
        float clear = skip ? dt_clear_distance(b, p, direction) : -1.0f;
        index += 1.0f + DT_MATH(floor)(dt_max(clear, 0.0f) / DT_MARCH_STEP);
        if (clear >= 0.0f) continue;
        dt_field field = dt_next_field(b, DT_OUT(volume), p);
        float position = (field.value - dt_real(b, look + DT_LOOK_LOW)) * dt_real(b, look + DT_LOOK_SCALE);
        if (position <= 0.0f) continue;
        position = dt_min(position, DT_FLOAT(DT_LOOK_KNOT_COUNT) - 1.0001f);
        uint knot = look + DT_LOOK_KNOTS + 4u * DT_UINT(position);
        float along = position - DT_MATH(floor)(position);
        float extinction = dt_real(b, knot + 3u) * (1.0f - along) + dt_real(b, knot + 7u) * along;
        float share = (1.0f - fog.alpha) * (1.0f - DT_MATH(exp)(-DT_MARCH_STEP * extinction));
        float slope = dt_length(field.gradient) + DT_FLAT / dt_real(b, look + DT_LOOK_SCALE);
        float lit = 1.0f - dt_real(b, look + DT_LOOK_SHADING) * 0.5f * (1.0f + dt_dot(field.gradient, dt_vector(b, look + DT_LOOK_LIGHT)) / slope);
        dt_vec3 tint = dt_moved(dt_scaled(dt_vector(b, knot), 1.0f - along), dt_vector(b, knot + 4u), along);
        fog.color = dt_moved(fog.color, tint, share * lit);
        fog.alpha += share;
    }
    return fog;
}
