// The lit share of a lamp of `radius`, from its first map, by percentage-closer soft shadows. A first
// round of taps finds how far the blockers are, and a second filters as wide as that, or as a pixel.
//
// The fast layout has a coarse grid over each such map, which settles most points with no tap. A cell
// has the least nearness within a filter's reach of it, as a float, and a value that none there passes.

DT_FN float dt_penumbra(dt_buffer b, uint light, dt_vec3 position, dt_vec3 normal, float radius, float footprint) {
    dt_receiver r = dt_project(b, light, light + DT_LIGHT_VIEWS, position, normal, 0.75f + 0.25f * DT_FLOAT(DT_PREVIEW_PCF), true);
    if (r.known >= 0.0f) return r.known;
    dt_shadow_map map = dt_open_shadow_map(b, light, r.view);
    float spread = radius * r.spread;
    float narrowest = dt_clamp(footprint / r.texel, 1.0f, DT_WIDEST_PIXEL);
    float width = dt_clamp(spread * (1.0f - r.p.z), narrowest + 1.0f, DT_WIDEST_PENUMBRA);
    int first_tap = 0;
    uint bound = 0u;
    if (DT_FAST != 0 && (map.layer >> 8u) != 0u) {  // the grid's texel << 12 + its level << 8
        uint level = (map.layer >> 8u) & 15u;
        uint cell = (DT_UINT(dt_min(r.p.y, r.last)) >> level) * ((DT_UINT(r.last) >> level) + 1u) + (DT_UINT(dt_min(r.p.x, r.last)) >> level);
        dt_uvec4 cells = dt_texel(b, 4u * ((map.layer >> 12u) + (cell >> 1u)));
        dt_vec3 least = dt_v3(0.0f, 0.0f, DT_AS_FLOAT((cell & 1u) == 0u ? cells.x : cells.z));
        if (least.z - r.p.z > dt_gap_range(r, least, width)) return 0.0f;
        bound = (cell & 1u) == 0u ? cells.y : cells.w;
        first_tap = -1;
    }
    float total = 0.0f;
    float blockers = 0.0f;
    int covered = 0;
    float shadowed = 0.0f;
    float c = 1.0f;  // the cosine and sine of the tap's turn
    float s = 0.0f;
    for (int tap = first_tap; tap < DT_SEARCH_TAPS + DT_FILTER_TAPS; tap++) {
        if (tap == DT_SEARCH_TAPS) {
            float found = dt_clamp(total / dt_max(blockers, 1.0f), narrowest, DT_WIDEST_PENUMBRA);
            if (covered == DT_SEARCH_TAPS && found < DT_UMBRA_SHARE * width) shadowed = DT_FLOAT(DT_FILTER_TAPS);
            if (blockers == 0.0f || shadowed > 0.0f) break;
            width = found;
        }
        float share = DT_FLOAT(tap * tap) / DT_FLOAT(DT_SEARCH_TAPS * DT_SEARCH_TAPS);
        if (tap >= DT_SEARCH_TAPS) share = DT_MATH(sqrt)((DT_FLOAT(tap - DT_SEARCH_TAPS) + 0.5f) / DT_FLOAT(DT_FILTER_TAPS));
        float across = share * width * c;
        float up = share * width * s;
        if (tap >= 0) {
            int x = DT_INT(dt_clamp(r.p.x + across, 0.0f, r.last));
            int y = DT_INT(dt_clamp(r.p.y + up, 0.0f, r.last));
            bound = dt_shadow_descend(b, map.nodes, map.layer, dt_top_entry(b, map, x, y), x, y, 0).a;
            float turned = c * DT_GOLDEN_COSINE - s * DT_GOLDEN_SINE;
            s = c * DT_GOLDEN_SINE + s * DT_GOLDEN_COSINE;
            c = turned;
        }
        map = dt_with_plane(b, map, bound);
        float gap = dt_gap(r, map.plane, across, up);
        if (tap < 0 && gap + dt_gap_range(r, map.plane, 1.01f * width) <= 0.0f) break;
        if (tap < 0 || gap <= 0.0f) continue;
        if (tap < DT_SEARCH_TAPS) covered += 1;
        // What is too close to the surface for its distance from the point cannot hide the lamp.
        bool hides = 2.0f * (spread * gap + narrowest) > share * width;
        if (tap < DT_SEARCH_TAPS && hides) {
            total += spread * gap;
            blockers += 1.0f;
        }
        if (tap >= DT_SEARCH_TAPS && (hides || covered == DT_SEARCH_TAPS)) shadowed += 1.0f;
    }
    return 1.0f - shadowed / DT_FLOAT(DT_FILTER_TAPS);
}

DT_FN float dt_soft_visibility(dt_buffer b, uint light_index, dt_vec3 position, dt_vec3 normal, float radius) {
    return dt_penumbra(b, dt_word(b, 1u + light_index), position, normal, radius, 0.0f);
}
