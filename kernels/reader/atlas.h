// The atlas of light: a picture of RGB9E5 texels that follows its words. Where it is also a
// texture with a bilinear filter, define DT_OWN_FILTER and this function, and the hardware does the rest.
//
// x and y count texels, whose centres are at halves. The word `link` has the atlas's start, from b,
// above the logarithm of its width in four bits.
#ifndef DT_OWN_FILTER
DT_FN dt_vec3 dt_filtered(dt_buffer b, uint link, float x, float y) {
    uint atlas = dt_word(b, link);
    float across = x - 0.5f - DT_MATH(floor)(x - 0.5f);
    float up = y - 0.5f - DT_MATH(floor)(y - 0.5f);
    uint low = (atlas >> 4u) + (DT_UINT(y - 0.5f) << (atlas & 15u)) + DT_UINT(x - 0.5f);
    uint high = up > 0.0f ? low + (1u << (atlas & 15u)) : low;
    uint right = across > 0.0f ? 1u : 0u;
    dt_vec3 below = dt_mixed(dt_rgb9e5(dt_word(b, low)), dt_rgb9e5(dt_word(b, low + right)), across);
    return dt_mixed(below, dt_mixed(dt_rgb9e5(dt_word(b, high)), dt_rgb9e5(dt_word(b, high + right)), across), up);
}
#endif

// Where the maps of a bake of textures are in BC7, they have an atlas of their own, which follows that one.
// Where it is also a texture, with no sRGB curve, define DT_OWN_MAP_FILTER and this function.
#ifndef DT_READS_BC7_TILES
#define DT_READS_BC7_TILES 0
#endif
#if DT_READS_BC7_TILES
#ifndef DT_OWN_MAP_FILTER
// A channel of BC7's mode 4, which blocks of normals may have. Its alpha stands in for one of the three.
DT_FN float dt_bc7_rotated(dt_uvec4 block, uint channel, uint texel) {
    bool is_alpha = ((block.x >> 5u) & 3u) == channel + 1u;
    uint bits = is_alpha == ((block.x & 128u) == 0u) ? 3u : 2u;
    uint later = texel > 0u ? 1u : 0u;
    uint index = dt_block_bits(block, (bits == 2u ? 50u : 81u) + bits * texel - later, bits - 1u + later);
    uint weight = bits == 2u ? (64u * index + 1u) / 3u : (64u * index + 3u) / 7u;
    uint width = is_alpha ? 6u : 5u;
    uint at = is_alpha ? 38u : 8u + 10u * channel;
    return dt_bc7_mixed(dt_block_bits(block, at, width), dt_block_bits(block, at + width, width), width, weight);
}

DT_FN dt_vec3 dt_filtered_map(dt_buffer b, float x, float y) {
    uint atlas = dt_word(b, DT_TILE_ATLAS);
    uint shapes = dt_word(b, DT_TILE_PARTITIONS);
    dt_vec3 sum = dt_splat(0.0f);
    for (uint corner = 0u; corner < 4u; corner++) {
        uint column = DT_UINT(x - 0.5f) + (corner & 1u);
        uint row = DT_UINT(y - 0.5f) + (corner >> 1u);
        float weight = dt_tent(dt_v3(x - 0.5f - DT_FLOAT(column), y - 0.5f - DT_FLOAT(row), 0.0f));
        if (weight <= 0.0f) continue;
        dt_uvec4 block = dt_texel(b, (atlas >> 4u) + ((row >> 2u) << (atlas & 15u)) + (column & ~3u));
        uint texel = 4u * (row & 3u) + (column & 3u);
        if ((block.x & 31u) == 16u)
            sum = dt_moved(sum, dt_v3(dt_bc7_rotated(block, 0u, texel), dt_bc7_rotated(block, 1u, texel), dt_bc7_rotated(block, 2u, texel)), weight);
        else
            sum = dt_moved(sum, dt_bc7_texel(b, shapes, block, texel), weight);
    }
    return dt_scaled(sum, 1.0f / 255.0f);
}
#endif
#endif
