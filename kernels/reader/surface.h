// All the layers of an object at one point. Those that were not baked have their neutral values.
//
// The members for layers, and the lines that fill them, are written out from the table of layers.
// `color` is the base colour, and `normal` is in the object's space at rest.

struct dt_surface {
    uint baked;  // bit DT_SHOW_x is set if layer x was baked
    uint root;
    DT_EACH_LAYER $type $member;
};

DT_FN bool dt_has(dt_surface s, int kind) { return ((s.baked >> DT_UINT(kind)) & 1u) != 0u; }

DT_FN dt_surface dt_plain_surface() {
    dt_surface s;
    s.baked = 0u;
    s.root = 0u;
    DT_EACH_LAYER s.$member = $neutral;
    return s;
}

// The slot that `dt_sample` takes for the layer DT_SHOW_x, or -1 if the file has no such layer.
DT_FN int dt_find_layer(dt_buffer b, int kind) {
    for (uint slot = 0u; slot < dt_word(b, DT_MAP_COUNT); slot++) {
        if (DT_INT(dt_word(b, dt_word(b, DT_MAPS) + slot * DT_MAP_SIZE + DT_MAP_KIND)) == kind) return DT_INT(slot);
    }
    return -1;
}

DT_FN void dt_ask_for_all(dt_buffer b, DT_INOUT(dt_maps) maps) {
    DT_AT(maps).count = dt_clampi(DT_INT(dt_word(b, DT_MAP_COUNT)), 0, DT_MAX_MAPS);
    for (int slot = 0; slot < DT_MAX_MAPS; slot++) DT_AT(maps).slots[slot] = slot;
}

DT_FN dt_surface dt_with_maps(dt_buffer b, dt_surface s, DT_INOUT(dt_maps) maps) {
    uint table = dt_word(b, DT_MAPS);
    s.root = DT_AT(maps).root;
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        int kind = DT_INT(dt_word(b, table + DT_UINT(i) * DT_MAP_SIZE + DT_MAP_KIND));
        dt_vec3 value = DT_AT(maps).values[i];
        s.baked |= 1u << DT_UINT(kind);
        DT_EACH_LAYER if (kind == $kind) s.$member = $value;
    }
    return s;
}

DT_FN dt_surface dt_sample_surface(dt_buffer b, dt_query q) {
    dt_maps maps;
    dt_ask_for_all(b, DT_OUT(maps));
    dt_sample_maps(b, q, DT_OUT(maps));
    return dt_with_maps(b, dt_plain_surface(), DT_OUT(maps));
}
