// A map's values, in pages of 2048:
//
//   lines      | values << 16 + DT_FINE_PAGE + blocks |  block words...  |  endpoints...  |  weights...  |
//              block word: first value << 20 + weight width << 16 + first weight bit
//              endpoints: in a wide map two codes a channel, in a fine page two RGB888, and else two RGB565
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
    uint table;
    uint encoding;
    uint endpoint_words;  // of each block
    uint page;  // the open one's first word
    uint page_header;
    uint block;
    uint word_at;  // the word of weights that was read last
    uint word;
};

DT_FN dt_map dt_open_map(dt_buffer b, uint record, uint first_page) {
    dt_map map;
    map.record = record;
    map.first_page = first_page;
    map.table = dt_word(b, record + DT_MAP_TABLE);
    map.encoding = dt_word(b, record + DT_MAP_ENCODING);
    map.endpoint_words = 0u;  // stands for RGB888 or RGB565
    if (dt_word(b, record + DT_MAP_WIDE) != 0u) map.endpoint_words = dt_word(b, record + DT_MAP_CHANNELS);
    map.first = 0u;
    map.end = 0u;
    map.weights = 0u;
    map.first_bit = 0u;
    map.width = 0u;
    map.low = dt_splat(0.0f);
    map.stride = map.low;
    map.page = 0u;
    map.page_header = 0u;
    map.block = 0u;
    map.word_at = 0u;
    map.word = 0u;
    return map;
}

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
    if (codec == DT_CODEC_BC7) bytes = dt_bc7_texel(b, constants + 2u, dt_u4(dt_word(b, block), dt_word(b, block + 1u), dt_word(b, block + 2u), dt_word(b, block + 3u)), texel);
#if DT_READS_ASTC
    if (codec == DT_CODEC_ASTC) bytes = dt_astc_texel(b, constants + 2u, block, texel);
#endif
    uint range = dt_word(b, page + 1u);
    map.low = dt_moved(dt_splat(DT_FLOAT(range & 0xFFFFu)), bytes, DT_FLOAT((range >> 16u) - (range & 0xFFFFu)) / 255.0f);
    return map;
}
#endif

DT_FN dt_vec3 dt_expand_888(uint color) { return dt_v3(DT_FLOAT(color & 255u), DT_FLOAT((color >> 8u) & 255u), DT_FLOAT((color >> 16u) & 255u)); }

DT_FN dt_map dt_open_block(dt_buffer b, dt_map map, uint index) {
    uint within = dt_low_bits(index, DT_PAGE_BITS);
    bool is_open = map.end != 0u && ((index ^ map.first) >> DT_PAGE_BITS) == 0u;
    if (!is_open) map.page = map.table + dt_word(b, map.table + map.first_page + (index >> DT_PAGE_BITS));
#if DT_READS_FIXED
    if (dt_word(b, map.record + DT_MAP_CODEC) != DT_CODEC_LINES) return dt_open_fixed(b, map, map.page, index);
#endif
    if (!is_open) map.page_header = dt_word(b, map.page);
    uint blocks = map.page_header & (DT_FINE_PAGE - 1u);

    // The block is from `low` up to `past`, whose first values are known. Blocks are about equally
    // long, so the search interpolates, and it starts beside the block that was open.
    uint low = 0u;
    uint past = blocks;
    uint low_first = 0u;
    uint past_first = map.page_header >> 16u;
    if (is_open && index >= map.end) {
        low = map.block + 1u;
        low_first = map.end - (index - within);
    } else if (is_open) {
        past = map.block;
        past_first = map.first - (index - within);
    }
    uint entry = DT_ABSENT;
    for (int tries = 0; past - low > 1u; tries++) {
        uint ahead = tries < 4 ? ((within - low_first) * (past - low)) / (past_first - low_first) : (past - low) >> 1u;
        uint middle = low + (ahead > 0u ? ahead : 1u);
        uint found = dt_word(b, map.page + 1u + middle);
        if ((found >> 20u) <= within) {
            low = middle;
            low_first = found >> 20u;
            entry = found;
        } else {
            past = middle;
            past_first = found >> 20u;
        }
    }
    if (entry == DT_ABSENT) entry = dt_word(b, map.page + 1u + low);
    uint words = map.endpoint_words != 0u ? map.endpoint_words : 1u;
    bool is_fine = (map.page_header & DT_FINE_PAGE) != 0u;
    uint halves = is_fine ? 3u : 2u * words;  // of words, in a block's endpoints
    uint endpoints = map.page + 1u + blocks + ((low * halves) >> 1u);
    map.block = low;
    map.first = index - within + low_first;
    map.end = index - within + past_first;
    map.weights = map.page + 1u + blocks + ((blocks * halves + 1u) >> 1u);
    map.first_bit = entry & 0xFFFFu;
    map.width = (entry >> 16u) & 15u;

    uint r = dt_word(b, endpoints);
    dt_vec3 high = dt_expand_565(r >> 16u);
    map.low = dt_expand_565(r);
    uint g = r;  // a map of one channel reads as grey
    if (halves > 2u) g = dt_word(b, endpoints + 1u);
    if (is_fine) {
        bool is_odd = (low & 1u) != 0u;  // then they start in the middle of a word
        map.low = dt_expand_888(is_odd ? (r >> 16u) | (g << 16u) : r);
        high = dt_expand_888(is_odd ? g >> 8u : (r >> 24u) | (g << 8u));
    }
    if (map.endpoint_words != 0u) {
        uint blue = r;
        if (words > 1u) blue = dt_word(b, endpoints + 2u);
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

// The scene-linear value `index`. The map keeps the block and the word that it was in.
DT_FN dt_vec3 dt_next_value(dt_buffer b, DT_INOUT(dt_map) map, uint index) {
    if (index < DT_AT(map).first || index >= DT_AT(map).end) DT_AT(map) = dt_open_block(b, DT_AT(map), index);
    uint bit = DT_AT(map).first_bit + (index - DT_AT(map).first) * DT_AT(map).width;
    uint at = DT_AT(map).weights + (bit >> 5u);
    if (DT_AT(map).width != 0u && at != DT_AT(map).word_at) {
        DT_AT(map).word = dt_word(b, at);
        DT_AT(map).word_at = at;
    }
    uint weight = DT_AT(map).word >> (bit & 31u);
    if ((bit & 31u) + DT_AT(map).width > 32u) weight |= dt_word(b, at + 1u) << (32u - (bit & 31u));
    dt_vec3 code = dt_moved(DT_AT(map).low, DT_AT(map).stride, DT_FLOAT(dt_low_bits(weight, DT_AT(map).width)));
    uint encoding = DT_AT(map).encoding;
    return dt_v3(dt_decode(code.x, encoding), dt_decode(code.y, encoding), dt_decode(code.z, encoding));
}

DT_FN dt_vec3 dt_read_value(dt_buffer b, dt_map map, uint index) { return dt_next_value(b, DT_OUT(map), index); }
