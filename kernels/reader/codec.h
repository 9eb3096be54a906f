// A map's values, in pages of 2048:
//
//   lines      | values << 16 + blocks |  block words...  |  endpoints...  |  weights...  |
//              block word: first value << 20 + weight width << 16 + first weight bit
//   raw        | values << 16 |  codes...  |
//   hardware   | values << 16 | most code << 16 + least code |  blocks of 16 values...  |

// One map of one object, and the block of it that was read last.
struct dt_map {
    uint record;
    uint first_page;
    uint first;
    uint end;
    uint weights;
    uint first_bit;
    uint width;
    dt_vec3 low;
    dt_vec3 stride;
};

#if DT_READS_FIXED
// A value of a codec with a fixed rate, as a block that holds it alone.
DT_FN dt_map dt_open_fixed(dt_buffer b, dt_map map, uint page, uint index) {
    uint codec = dt_word(b, map.record + DT_MAP_CODEC);
    uint within = dt_low_bits(index, DT_PAGE_BITS);
    map.first = index;
    map.end = index + 1u;
    map.weights = page;
    map.first_bit = 0u;
    map.width = 0u;
    map.stride = dt_splat(0.0f);
    if (codec == DT_CODEC_RAW) {
        uint width = dt_word(b, map.record + DT_MAP_WIDE) != 0u ? 16u : 8u;
        uint channels = dt_word(b, map.record + DT_MAP_CHANNELS);
        uint bit = within * channels * width;
        map.low = dt_v3(DT_FLOAT(dt_read_bits(b, page + 1u, bit, width)), DT_FLOAT(dt_read_bits(b, page + 1u, bit + (channels >> 1u) * width, width)),
                        DT_FLOAT(dt_read_bits(b, page + 1u, bit + (channels - 1u) * width, width)));
        return map;
    }
    uint constants = dt_word(b, map.record + DT_MAP_CONSTANTS);
    uint texel = dt_read_bits(b, constants, 4u * (within & 15u), 4u);
    uint block = page + 2u + (within >> 4u) * (codec == DT_CODEC_BC1 ? 2u : 4u);
    dt_vec3 bytes = dt_splat(0.0f);
    if (codec == DT_CODEC_BC1) bytes = dt_bc1_texel(b, block, texel);
    if (codec == DT_CODEC_BC7) bytes = dt_bc7_texel(b, constants + 2u, block, texel);
#if DT_READS_ASTC
    if (codec == DT_CODEC_ASTC) bytes = dt_astc_texel(b, constants + 2u, block, texel);
#endif
    uint range = dt_word(b, page + 1u);
    map.low = dt_moved(dt_splat(DT_FLOAT(range & 0xFFFFu)), bytes, DT_FLOAT((range >> 16u) - (range & 0xFFFFu)) / 255.0f);
    return map;
}
#endif

DT_FN dt_map dt_open_block(dt_buffer b, dt_map map, uint index) {
    uint table = dt_word(b, map.record + DT_MAP_TABLE);
    uint page = table + dt_word(b, table + map.first_page + (index >> DT_PAGE_BITS));
#if DT_READS_FIXED
    if (dt_word(b, map.record + DT_MAP_CODEC) != DT_CODEC_LINES) return dt_open_fixed(b, map, page, index);
#endif
    uint blocks = dt_word(b, page) & 0xFFFFu;
    uint within = dt_low_bits(index, DT_PAGE_BITS);
    uint block = 0u;
    for (uint remaining = blocks; remaining > 1u; remaining -= remaining >> 1u) {
        uint middle = block + (remaining >> 1u);
        if ((dt_word(b, page + 1u + middle) >> 20u) <= within) block = middle;
    }
    uint entry = dt_word(b, page + 1u + block);
    bool wide = dt_word(b, map.record + DT_MAP_WIDE) != 0u;
    uint words = wide ? dt_word(b, map.record + DT_MAP_CHANNELS) : 1u;
    uint endpoints = page + 1u + blocks + block * words;
    map.first = index - within + (entry >> 20u);
    map.end = index - within + (1u << DT_PAGE_BITS);
    if (block + 1u < blocks) map.end = index - within + (dt_word(b, page + 2u + block) >> 20u);
    map.weights = page + 1u + blocks * (1u + words);
    map.first_bit = entry & 0xFFFFu;
    map.width = (entry >> 16u) & 15u;

    uint r = dt_word(b, endpoints);
    dt_vec3 high = dt_expand_565(r >> 16u);
    map.low = dt_expand_565(r);
    if (wide) {  // a map of one channel reads as grey
        uint g = dt_word(b, endpoints + (words >> 1u));
        uint blue = dt_word(b, endpoints + words - 1u);
        map.low = dt_v3(DT_FLOAT(r & 0xFFFFu), DT_FLOAT(g & 0xFFFFu), DT_FLOAT(blue & 0xFFFFu));
        high = dt_v3(DT_FLOAT(r >> 16u), DT_FLOAT(g >> 16u), DT_FLOAT(blue >> 16u));
    }
    float steps = dt_max(DT_FLOAT((1u << map.width) - 1u), 1.0f);
    map.stride = dt_scaled(dt_moved(high, map.low, -1.0f), 1.0f / steps);
    return map;
}

DT_FN float dt_decode(float unrounded, uint encoding) {
    float code = DT_MATH(floor)(unrounded + 0.5f);
    if (encoding == DT_ENCODING_HDR) return DT_HDR_FLOOR * (DT_MATH(exp)(code / DT_HDR_STEPS) - 1.0f);
    if (encoding == DT_ENCODING_DIRECTION) return code / 127.5f - 1.0f;
    float value = code / 255.0f;
    if (encoding == DT_ENCODING_LINEAR) return value;
    return value <= 0.04045f ? value / 12.92f : DT_MATH(pow)((value + 0.055f) / 1.055f, 2.4f);
}

// The scene-linear value `index`, which must be in the map's open block.
DT_FN dt_vec3 dt_read_value(dt_buffer b, dt_map map, uint index) {
    uint weight = dt_read_bits(b, map.weights, map.first_bit + (index - map.first) * map.width, map.width);
    dt_vec3 code = dt_moved(map.low, map.stride, DT_FLOAT(weight));
    uint encoding = dt_word(b, map.record + DT_MAP_ENCODING);
    return dt_v3(dt_decode(code.x, encoding), dt_decode(code.y, encoding), dt_decode(code.z, encoding));
}
