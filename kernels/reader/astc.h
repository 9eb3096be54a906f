// One texel of an opaque 4x4 ASTC block with one or two partitions, as bytes.
// A level is a word: bits + (base << 4) + (first entry << 8).

#if DT_READS_ASTC
// Weights run backward from the block's end. No read leaves the block, whatever it holds.
DT_FN uint dt_astc_field(dt_buffer b, uint block, int at, int width, bool backward) {
    uint field = dt_read_bits(b, block, DT_UINT(dt_clampi(backward ? 128 - at - width : at, 0, 128 - width)), DT_UINT(width));
    uint mirrored = 0u;
    for (int bit = 0; bit < width; bit++) mirrored = (mirrored << 1u) | ((field >> DT_UINT(bit)) & 1u);
    return backward ? mirrored : field;
}

// The bits that `count` numbers take: five trits share 8 bits, and three quints 7.
DT_FN int dt_astc_length(uint level, int count) {
    uint base = (level >> 4u) & 15u;
    return count * DT_INT(level & 15u) + (base == 3u ? (8 * count + 4) / 5 : (base == 5u ? (7 * count + 2) / 3 : 0));
}

// Number i of `count`, unquantized: a colour from bit `start`, or a weight if that is 0.
DT_FN int dt_astc_number(dt_buffer b, uint tables, uint block, int start, uint level, int count, int i) {
    int bits = DT_INT(level & 15u);
    uint base = (level >> 4u) & 15u;
    int group = base == 3u ? 5 : 3;
    int first = i - i % group;
    uint joined = 0u;
    uint place = 1u;
    int filled = 0;
    for (int member = first; member < first + group && member < count; member++) {
        int at = dt_astc_length(level, member) + bits;
        int width = dt_astc_length(level, member + 1) - at;
        joined |= dt_astc_field(b, block, start + at, width, start == 0) << DT_UINT(filled);
        filled += width;
        if (member < i) place *= base;
    }
    uint digit = dt_read_bits(b, tables + (base == 3u ? DT_ASTC_TRITS : DT_ASTC_QUINTS), 8u * joined, 8u) / place % base;
    uint number = (digit << DT_UINT(bits)) | dt_astc_field(b, block, start + dt_astc_length(level, i), bits, start == 0);
    return DT_INT(dt_read_bits(b, tables + (start == 0 ? DT_ASTC_WEIGHTS : DT_ASTC_COLORS), 8u * ((level >> 8u) + number), 8u));
}

// From a grid of x columns, y rows and z planes, stretched over the block.
DT_FN int dt_astc_weight(dt_buffer b, uint tables, uint block, uint level, dt_cell grid, int texel, int plane) {
    int x = (342 * (texel & 3) * (grid.x - 1) + 32) >> 6;
    int y = (342 * (texel >> 2) * (grid.y - 1) + 32) >> 6;
    int both = ((x & 15) * (y & 15) + 8) >> 4;
    int total = 8;
    for (int corner = 0; corner < 4; corner++) {
        int share = corner == 0 ? 16 - (x & 15) - (y & 15) + both : (corner == 3 ? both : ((corner == 1 ? x : y) & 15) - both);
        int i = ((x >> 4) + (corner & 1) + ((y >> 4) + (corner >> 1)) * grid.x) * grid.z + plane;
        if (share != 0) total += share * dt_astc_number(b, tables, block, 0, level, grid.x * grid.y * grid.z, i);
    }
    return total >> 4;
}

DT_FN dt_vec3 dt_astc_texel(dt_buffer b, uint tables, uint block, uint texel) {
    int header = DT_INT(dt_word(b, block) & 0x1FFFFFFFu);
    if ((header & 0x1FF) == 0x1FC) {  // one colour
        return dt_v3(DT_FLOAT(dt_read_bits(b, block, 72u, 8u)), DT_FLOAT(dt_read_bits(b, block, 88u, 8u)), DT_FLOAT(dt_read_bits(b, block, 104u, 8u)));
    }
    dt_cell grid = dt_make_cell((header & 12) != 0 ? 2 + ((header >> 7) & 1) : 4, 2 + ((header >> 5) & 3), 1 + ((header >> 10) & 1));
    int fineness = dt_clampi(((header & 3) << 1) | ((header >> 4) & 1), 2, 7) - 2 + 6 * ((header >> 9) & 1);
    uint weight_level = dt_word(b, tables + DT_ASTC_LEVELS + DT_UINT(fineness));
    int end = 128 - dt_astc_length(weight_level, grid.x * grid.y * grid.z);

    int start = 17;
    int mode = (header >> 13) & 15;
    int skipped = 0;
    int count = 0;
    if (((header >> 11) & 1) != 0) {
        int modes = header >> 23;
        int first = modes >> 2;
        int second = first;
        if ((modes & 3) != 0) {
            end -= 2;
            first = (((modes & 3) - 1 + ((modes >> 2) & 1)) << 2) | (modes >> 4);
            second = (((modes & 3) - 1 + ((modes >> 3) & 1)) << 2) | DT_INT(dt_astc_field(b, block, end, 2, false));
        }
        bool later = dt_read_bits(b, tables + DT_ASTC_PARTITIONS, DT_UINT((header >> 13) & 1023) * 16u + texel, 1u) != 0u;
        mode = later ? second : first;
        count = ((later ? first : second) >> 2) * 2 + 2;
        skipped = later ? count : 0;
        start = 29;
    }
    int own = (mode >> 2) * 2 + 2;
    count += own;
    end -= 2 * (grid.z - 1);
    int apart = grid.z == 2 ? DT_INT(dt_astc_field(b, block, end, 2, false)) : 3;

    uint level = 0u;
    for (fineness = 20; fineness >= 0; fineness--) {
        level = dt_word(b, tables + DT_ASTC_LEVELS + DT_UINT(fineness));
        if (dt_astc_length(level, count) <= end - start) break;
    }
    int v[6];
    int i = 0;
    for (i = 0; i < 6; i++) v[i] = 0;
    for (i = 0; i < 6 && i < own; i++) v[i] = dt_astc_number(b, tables, block, start, level, count, skipped + i);
    for (i = 0; i < 6 && (mode & 1) != 0; i += 2) {  // a base and a signed offset
        v[i] = (v[i] >> 1) | (v[i + 1] & 128);
        v[i + 1] = v[i] + ((v[i + 1] >> 1) & 31) - ((v[i + 1] >> 1) & 32);
    }
    bool swapped = v[1] + v[3] + v[5] < v[0] + v[2] + v[4];  // blue was taken out of red and green
    int weight = 0;
    dt_vec3 color = dt_splat(0.0f);
    for (i = 0; i < 3; i++) {
        if (i == 0 || grid.z == 2) weight = dt_astc_weight(b, tables, block, weight_level, grid, DT_INT(texel), i == apart ? 1 : 0);
        int low = swapped ? (v[2 * i + 1] + v[5]) >> 1 : v[2 * i];
        int high = swapped ? (v[2 * i] + v[4]) >> 1 : v[2 * i + 1];
        if (mode < 6 || (mode & 2) != 0) {
            low = mode < 6 ? v[0] : (v[i] * v[3]) >> 8;
            high = mode < 6 ? v[1] : v[i];
        }
        color = dt_v3(color.y, color.z, DT_FLOAT((257 * (dt_clampi(low, 0, 255) * (64 - weight) + dt_clampi(high, 0, 255) * weight) + 32) >> 14));
    }
    return color;
}
#endif
