// The lit share of a lamp of `radius`, from its first map, by percentage-closer soft shadows. A first
// round of taps finds how far the blockers are, and a second filters as wide as that, or as a pixel.
//
// In the fast layout a coarse grid of bounds settles most points with no tap. A tap starts in a grid of
// links, and each node below it has 8 x 8 blocks:
//
//   light    | the file's header, with a texel's width as its first word | views... |
//   view     | the file's matrix, eye and width | -> links | -> bounds | level of bounds << 8 + of links |
//   bounds   | a float: the least nearness within a filter's reach | link to what none there passes |
//   node     | a mask of blocks, 64 bits | link for those | link for the others |
//   plane    | 3 floats: times (x, y, 1), they are the nearness | |
//
// If the others' link is to a node, each has one there in turn. Blocks that are texels all share one.
#if DT_FAST
DT_FN dt_vec3 dt_linked_plane(dt_buffer b, uint link) {
    if ((link & DT_LINK_PLANE) != 0u) return dt_floats(dt_texel(b, link - DT_LINK_PLANE));
    return dt_v3(0.0f, 0.0f, DT_FLOAT(DT_INT(link >> 1u)) / DT_FLOAT(1u << DT_DEPTH_BITS));
}

DT_FN uint dt_grid_cell(dt_receiver r, uint x, uint y, uint level) { return (y >> level) * ((DT_UINT(DT_INT(r.last)) >> level) + 1u) + (x >> level); }

DT_FN uint dt_leaf_link(dt_buffer b, uint link, uint level, uint x, uint y) {
    do {
        dt_uvec4 node = dt_texel(b, link - DT_LINK_NODE);
        level = level > 3u ? level - 3u : 0u;
        uint row = (y >> level) & 7u;
        uint bit = 1u << (((row & 3u) << 3u) + ((x >> level) & 7u));
        uint mask = row < 4u ? node.x : node.y;
        uint rank = dt_popcount(~mask & (bit - 1u)) + dt_popcount(row < 4u ? 0u : ~node.x);
        link = (mask & bit) != 0u ? node.z : node.w + (level > 0u && (node.w & 3u) == DT_LINK_NODE ? 4u * rank : 0u);
    } while ((link & 3u) == DT_LINK_NODE);
    return link;
}

DT_FN dt_vec3 dt_flat_tap(dt_buffer b, dt_receiver r, uint links, uint level, uint x, uint y) {
    uint link = dt_word(b, links + dt_grid_cell(r, x, y, level));
    if ((link & 3u) == DT_LINK_NODE) link = dt_leaf_link(b, link, level, x, y);
    return dt_linked_plane(b, link);
}

// The visibility if no tap within `width` texels can change it, or else -1.
DT_FN float dt_settled(dt_buffer b, dt_uvec4 tables, dt_receiver r, float width) {
    uint x = DT_UINT(DT_INT(dt_clamp(r.p.x, 0.0f, r.last)));
    uint cell = dt_grid_cell(r, x, DT_UINT(DT_INT(dt_clamp(r.p.y, 0.0f, r.last))), tables.w >> 8u);
    dt_uvec4 cells = dt_texel(b, tables.z + 4u * (cell >> 1u));
    dt_vec3 least = dt_v3(0.0f, 0.0f, DT_AS_FLOAT((cell & 1u) == 0u ? cells.x : cells.z));
    if (least.z - r.p.z > dt_gap_range(r, least, width)) return 0.0f;
    dt_vec3 most = dt_linked_plane(b, (cell & 1u) == 0u ? cells.y : cells.w);
    return dt_gap(r, most, 0.0f, 0.0f) + dt_gap_range(r, most, 1.01f * width) <= 0.0f ? 1.0f : -1.0f;
}

// As dt_project, a texel at a time.
DT_FN dt_receiver dt_flat_receiver(dt_buffer b, uint light, dt_vec3 position, dt_vec3 normal, float reach) {
    uint view = light + DT_LIGHT_VIEWS;
    dt_uvec4 shape = dt_texel(b, light);
    dt_source s;
    s.eye = dt_texel_row(b, view + DT_VIEW_EYE);
    s.cone = dt_texel_row(b, light + DT_LIGHT_CONE);
    s.texel = DT_AS_FLOAT(shape.x);
    s.last = DT_FLOAT(DT_INT(shape.w)) - 1.0f;
    s.is_cube = shape.z > 1u;
    dt_vec3 lifted = dt_lifted(s, position, normal, reach);
    view += DT_FLAT_VIEW_SIZE * dt_face_at(s, lifted);
    dt_map_view v;
    v.across = dt_texel_row(b, view);
    v.up = dt_texel_row(b, view + 4u);
    v.depth = dt_texel_row(b, view + 8u);
    v.ahead = dt_sun_ahead();
#if DT_READS_PERSPECTIVE
    v.ahead = dt_texel_row(b, view + 12u);
#endif
    dt_receiver r = dt_received(s, v, view, lifted, normal, reach, true);
    if (!dt_may_light(s, position, normal)) r.known = 0.0f;
    return r;
}
#endif

DT_FN float dt_penumbra(dt_buffer b, uint light, dt_vec3 position, dt_vec3 normal, float radius, float footprint) {
    float reach = 0.75f + 0.25f * DT_FLOAT(DT_PREVIEW_PCF);
#if DT_FAST
    dt_receiver r = dt_flat_receiver(b, light, position, normal, reach);
#else
    dt_receiver r = dt_project(b, light, light + DT_LIGHT_VIEWS, position, normal, reach, true);
#endif
    if (r.known >= 0.0f) return r.known;
    float spread = radius * r.spread;
    float narrowest = dt_clamp(footprint / r.texel, 1.0f, DT_WIDEST_PIXEL);
    float width = dt_clamp(spread * (1.0f - r.p.z), narrowest + 1.0f, DT_WIDEST_PENUMBRA);
#if DT_FAST
    dt_uvec4 tables = dt_texel(b, r.view + DT_VIEW_TEXEL);
    float settled = dt_settled(b, tables, r, width);
    if (settled >= 0.0f) return settled;
    uint links = tables.y;
    uint level = tables.w & 255u;
#else
    dt_shadow_map map = dt_open_shadow_map(b, light, r.view);
#endif
    float total = 0.0f;
    float blockers = 0.0f;
    float covered = 0.0f;
    float shadowed = 0.0f;
    float c = 1.0f;  // the cosine and sine of the tap's turn
    float s = 0.0f;
    float tap = 0.0f;
    do {
        bool is_search = tap < DT_SEARCH_TAPS;
        float share = is_search ? tap * tap / (DT_SEARCH_TAPS * DT_SEARCH_TAPS) : DT_MATH(sqrt)((tap - DT_SEARCH_TAPS + 0.5f) / DT_FILTER_TAPS);
        float across = share * width * c;
        float up = share * width * s;
        int x = DT_INT(dt_clamp(r.p.x + across, 0.0f, r.last));
        int y = DT_INT(dt_clamp(r.p.y + up, 0.0f, r.last));
#if DT_FAST
        float gap = dt_gap(r, dt_flat_tap(b, r, links, level, DT_UINT(x), DT_UINT(y)), across, up);
#else
        map = dt_with_plane(b, map, dt_shadow_descend(b, map.nodes, map.layer, dt_top_entry(b, map, x, y), x, y, 0).a);
        float gap = dt_gap(r, map.plane, across, up);
#endif
        // What is too close to the surface for its distance from the point cannot hide the lamp.
        bool hides = gap > 0.0f && 2.0f * (spread * gap + narrowest) > share * width;
        covered += is_search && gap > 0.0f ? 1.0f : 0.0f;
        total += is_search && hides ? spread * gap : 0.0f;
        blockers += is_search && hides ? 1.0f : 0.0f;
        shadowed += !is_search && (hides || (gap > 0.0f && covered == DT_SEARCH_TAPS)) ? 1.0f : 0.0f;
        float turned = c * DT_GOLDEN_COSINE - s * DT_GOLDEN_SINE;
        s = c * DT_GOLDEN_SINE + s * DT_GOLDEN_COSINE;
        c = turned;
        tap += 1.0f;
        float found = dt_clamp(total / dt_max(blockers, 1.0f), narrowest, DT_WIDEST_PENUMBRA);
        if (tap == DT_SEARCH_TAPS && covered == tap && found < DT_UMBRA_SHARE * width) shadowed = DT_FILTER_TAPS;
        width = tap == DT_SEARCH_TAPS ? found : width;
    } while (tap < DT_SEARCH_TAPS + (blockers > 0.0f && shadowed < DT_FILTER_TAPS ? DT_FILTER_TAPS : 0.0f));
    return 1.0f - shadowed / DT_FILTER_TAPS;
}
