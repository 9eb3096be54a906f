// Vectors and bits, in the subset of C, CUDA, GLSL and HLSL that all four share.
// The words that differ are listed in core/lookup/reader_source.py.

DT_FN dt_vec3 dt_splat(float a) { return dt_v3(a, a, a); }
DT_FN dt_vec3 dt_scaled(dt_vec3 a, float s) { return dt_v3(a.x * s, a.y * s, a.z * s); }
DT_FN dt_vec3 dt_times(dt_vec3 a, dt_vec3 b) { return dt_v3(a.x * b.x, a.y * b.y, a.z * b.z); }
DT_FN float dt_dot(dt_vec3 a, dt_vec3 b) { return a.x * b.x + a.y * b.y + a.z * b.z; }
DT_FN float dt_length(dt_vec3 a) { return DT_MATH(sqrt)(dt_dot(a, a)); }
// `a ? b : c` is a branch with two arms in a browser, and SwiftShader's time and memory to compile double
// with each one that a loop always passes. So what is used everywhere has none.
DT_FN float dt_min(float a, float b) { return DT_LESSER(a, b); }
DT_FN float dt_max(float a, float b) { return DT_GREATER(a, b); }
DT_FN float dt_abs(float a) { return dt_max(a, -a); }
DT_FN float dt_clamp(float a, float low, float high) { return dt_min(dt_max(a, low), high); }
DT_FN int dt_clampi(int a, int low, int high) { a = DT_GREATER(a, low); return DT_LESSER(a, high); }
DT_FN int dt_floor(float a) { return DT_INT(DT_MATH(floor)(a)); }

DT_FN dt_vec3 dt_moved(dt_vec3 a, dt_vec3 direction, float t) {
    return dt_v3(a.x + direction.x * t, a.y + direction.y * t, a.z + direction.z * t);
}

DT_FN dt_vec3 dt_cross(dt_vec3 a, dt_vec3 b) {
    return dt_v3(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x);
}

DT_FN dt_vec3 dt_normalized(dt_vec3 a) { return dt_scaled(a, 1.0f / dt_max(dt_length(a), 1e-18f)); }

// GLSL ES 3.0 has neither bitCount nor findMSB.
DT_FN uint dt_popcount(uint bits) {
    bits = bits - ((bits >> 1u) & 0x55555555u);
    bits = (bits & 0x33333333u) + ((bits >> 2u) & 0x33333333u);
    return (((bits + (bits >> 4u)) & 0x0F0F0F0Fu) * 0x01010101u) >> 24u;
}

DT_FN int dt_bit_length(int value) {
    uint bits = DT_UINT(value);
    bits |= bits >> 1u;
    bits |= bits >> 2u;
    bits |= bits >> 4u;
    bits |= bits >> 8u;
    return DT_INT(dt_popcount(bits | (bits >> 16u)));
}

// The lowest `count` bits, for a count below 32.
DT_FN uint dt_low_bits(uint bits, uint count) { return bits & ((1u << count) - 1u); }

DT_FN float dt_mix(float a, float c, float t) { return a + (c - a) * t; }
DT_FN dt_vec3 dt_minus(dt_vec3 a, dt_vec3 c) { return dt_moved(a, c, -1.0f); }
DT_FN dt_vec3 dt_plus(dt_vec3 a, dt_vec3 c) { return dt_moved(a, c, 1.0f); }
DT_FN dt_vec3 dt_mixed(dt_vec3 a, dt_vec3 c, float t) { return dt_moved(a, dt_minus(c, a), t); }
DT_FN dt_vec3 dt_floored(dt_vec3 a) { return dt_v3(DT_MATH(floor)(a.x), DT_MATH(floor)(a.y), DT_MATH(floor)(a.z)); }
DT_FN float dt_mean(dt_vec3 a) { return (a.x + a.y + a.z) / 3.0f; }

DT_FN dt_vec3 dt_clamped(dt_vec3 a, float low, float high) {
    return dt_v3(dt_clamp(a.x, low, high), dt_clamp(a.y, low, high), dt_clamp(a.z, low, high));
}

// Three 9-bit mantissas and their shared exponent, as in OpenGL's RGB9_E5.
DT_FN dt_vec3 dt_rgb9e5(uint bits) {
    dt_vec3 mantissas = dt_v3(DT_FLOAT(DT_INT(bits & 511u)), DT_FLOAT(DT_INT((bits >> 9u) & 511u)), DT_FLOAT(DT_INT((bits >> 18u) & 511u)));
    return dt_scaled(mantissas, DT_AS_FLOAT(((bits >> 27u) + 103u) << 23u));
}

// Four words from a multiple of 4. Define DT_OWN_TEXEL and this function where that is one fetch.
#ifndef DT_OWN_TEXEL
DT_FN dt_uvec4 dt_texel(dt_buffer b, uint at) {
    return dt_u4(dt_word(b, at), dt_word(b, at + 1u), dt_word(b, at + 2u), dt_word(b, at + 3u));
}
#endif

DT_FN dt_vec3 dt_floats(dt_uvec4 texel) { return dt_v3(DT_AS_FLOAT(texel.x), DT_AS_FLOAT(texel.y), DT_AS_FLOAT(texel.z)); }

DT_FN float dt_real(dt_buffer b, uint at) { return DT_AS_FLOAT(dt_word(b, at)); }

DT_FN dt_vec3 dt_vector(dt_buffer b, uint at) {
    return dt_v3(dt_real(b, at), dt_real(b, at + 1u), dt_real(b, at + 2u));
}

// One row of a matrix, four floats, times a point.
DT_FN float dt_row_times(dt_buffer b, uint at, dt_vec3 p) {
    return dt_dot(dt_vector(b, at), p) + dt_real(b, at + 3u);
}

DT_FN dt_vec3 dt_transform(dt_buffer b, uint at, dt_vec3 p) {
    return dt_v3(dt_row_times(b, at, p), dt_row_times(b, at + 4u, p), dt_row_times(b, at + 8u, p));
}

// A row of a matrix that is kept, to be used more than once.
struct dt_row {
    dt_vec3 v;
    float w;
};

DT_FN dt_row dt_row_at(dt_buffer b, uint at) {
    dt_row row;
    row.v = dt_vector(b, at);
    row.w = dt_real(b, at + 3u);
    return row;
}

// The same in one fetch, from a multiple of 4.
DT_FN dt_row dt_texel_row(dt_buffer b, uint at) {
    dt_uvec4 texel = dt_texel(b, at);
    dt_row row;
    row.v = dt_floats(texel);
    row.w = DT_AS_FLOAT(texel.w);
    return row;
}

DT_FN float dt_apply(dt_row row, dt_vec3 p) { return dt_dot(row.v, p) + row.w; }

// A field of up to 32 bits, which may straddle two words.
DT_FN uint dt_read_bits(dt_buffer b, uint first_word, uint bit, uint width) {
    if (width == 0u) return 0u;
    uint at = first_word + (bit >> 5u);
    uint shift = bit & 31u;
    uint field = dt_word(b, at) >> shift;
    if (shift + width > 32u) field |= dt_word(b, at + 1u) << (32u - shift);
    return width == 32u ? field : dt_low_bits(field, width);
}
