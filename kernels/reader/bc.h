// One texel of a BC1 or BC7 block, as bytes. Of BC7 there are modes 1 and 6.

// Define these as 0 where no map has such a codec: the shader is then much smaller.
#ifndef DT_READS_FIXED
#define DT_READS_FIXED 1
#endif
#ifndef DT_READS_ASTC
#define DT_READS_ASTC 1
#endif

DT_FN dt_vec3 dt_expand_565(uint color) {
    uint r = (color >> 11u) & 31u;
    uint g = (color >> 5u) & 63u;
    uint b = color & 31u;
    return dt_v3(DT_FLOAT((r << 3u) | (r >> 2u)), DT_FLOAT((g << 2u) | (g >> 4u)), DT_FLOAT((b << 3u) | (b >> 2u)));
}

DT_FN dt_vec3 dt_bc1_texel(dt_buffer b, uint block, uint texel) {
    uint first = dt_word(b, block) & 0xFFFFu;
    uint second = dt_word(b, block) >> 16u;
    uint choice = (dt_word(b, block + 1u) >> (2u * texel)) & 3u;
    if (first <= second && choice == 3u) return dt_splat(0.0f);
    float sixths = DT_FLOAT(((first > second ? 0x4260u : 0x360u) >> (4u * choice)) & 15u);
    dt_vec3 c = dt_moved(dt_moved(dt_splat(0.5f), dt_expand_565(first), 6.0f - sixths), dt_expand_565(second), sixths);
    return dt_v3(DT_MATH(floor)(c.x / 6.0f), DT_MATH(floor)(c.y / 6.0f), DT_MATH(floor)(c.z / 6.0f));
}

// A field of under 32 bits in a block of 128.
DT_FN uint dt_block_bits(dt_uvec4 block, uint bit, uint width) {
    uint low = bit < 64u ? (bit < 32u ? block.x : block.y) : (bit < 96u ? block.z : block.w);
    uint high = bit < 32u ? block.y : (bit < 64u ? block.z : block.w);
    return dt_low_bits((low >> (bit & 31u)) | ((high << 1u) << (31u - (bit & 31u))), width);
}

// Two endpoints of `width` bits, widened to bytes and mixed by 64ths.
DT_FN float dt_bc7_mixed(uint first, uint second, uint width, uint weight) {
    uint low = (first << (8u - width)) | (first >> (2u * width - 8u));
    uint high = (second << (8u - width)) | (second >> (2u * width - 8u));
    return DT_FLOAT((low * (64u - weight) + high * weight + 32u) >> 6u);
}

// Its endpoints have `width` bits, and one more each from `low_bits`.
DT_FN float dt_bc7_channel(dt_uvec4 block, uint at, uint width, uint low_bits, uint weight) {
    uint first = (dt_block_bits(block, at, width) << 1u) | (low_bits & 1u);
    return dt_bc7_mixed(first, (dt_block_bits(block, at + width, width) << 1u) | (low_bits >> 1u), width + 1u, weight);
}

// Each word of `shapes` is the second subset's anchor << 16 + its texels.
DT_FN dt_vec3 dt_bc7_texel(dt_buffer b, uint shapes, dt_uvec4 block, uint texel) {
    uint later = texel > 0u ? 1u : 0u;
    uint at = 7u;
    uint width = 7u;
    uint stride = 14u;
    uint weight = (64u * dt_block_bits(block, 65u + 4u * texel - later, 3u + later) + 7u) / 15u;
    uint low_bits = dt_block_bits(block, 63u, 2u);
    if ((block.x & 2u) != 0u) {
        uint shape = dt_word(b, shapes + ((block.x >> 2u) & 63u));
        uint subset = (shape >> texel) & 1u;
        uint start = 82u + 3u * texel - later - (texel > shape >> 16u ? 1u : 0u);
        weight = (64u * dt_block_bits(block, start, texel == shape >> 16u ? 2u : 2u + later) + 3u) / 7u;
        low_bits = 3u * dt_block_bits(block, 80u + subset, 1u);
        at = 8u + 12u * subset;
        width = 6u;
        stride = 24u;
    }
    return dt_v3(dt_bc7_channel(block, at, width, low_bits, weight), dt_bc7_channel(block, at + stride, width, low_bits, weight),
                 dt_bc7_channel(block, at + 2u * stride, width, low_bits, weight));
}
