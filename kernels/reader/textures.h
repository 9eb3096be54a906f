// Filtered lookups in a texture set, by way of the boxes of cells that its layout can add.
#if !DT_FAST
DT_FN void dt_filter_root(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_taps taps, float weight) {
    for (int n = 0; n < 2 * taps.steps; n = dt_next_tap(taps, n)) {
        dt_tap tap = dt_tap_at(taps, n);
        dt_box box = dt_box_around(tap.position, tap.level);
        if (taps.takes_one_cell) box = dt_box_at(tap.position, tap.level);
        dt_add_box(b, DT_REF(maps), DT_REF(cursor), box, weight * tap.weight);
    }
}

struct dt_nearest {
    dt_box box;
    float away;  // in cells, or DT_FAR
};

// Climb until a cell around p exists, then descend toward p. It gives up at `most` cells away.
DT_FN dt_nearest dt_nearest_in_root(dt_buffer b, DT_INOUT(dt_cursor) cursor, dt_vec3 p, int goal, float most) {
    dt_vec3 inside = dt_clamped(p, 0.0f, DT_FLOAT(1 << DT_AT(cursor).height));
    dt_nearest found;
    found.box = dt_box_at(inside, goal);
    found.away = DT_FAR;
    for (int level = goal; level >= goal && level <= DT_AT(cursor).height; level += found.away == DT_FAR ? 1 : -1) {
        dt_box box = dt_box_around(inside, level);
        if (found.away < DT_FAR) box.low = dt_scaled(found.box.low, 2.0f);
        found.away = DT_FAR;
        uint corners = dt_corners_in(b, DT_REF(cursor), box);
        for (int corner = 0; corner < 8; corner++) {
            dt_vec3 cell = dt_plus(box.low, dt_corner(corner));
            float away = dt_length(dt_moved(p, dt_plus(cell, dt_splat(0.5f)), -DT_FLOAT(1 << level))) / DT_FLOAT(1 << goal);
            if (((corners >> DT_UINT(corner)) & 1u) == 0u || away >= found.away) continue;
            found.away = away;
            found.box.low = cell;
        }
        // No cell of the goal's level is nearer: it lies outside an empty box, or inside the cell found.
        float gap = corners == 0u ? 0.5f * DT_FLOAT(1 << (level - goal)) : found.away - 0.87f * DT_FLOAT((1 << (level - goal)) - 1);
        if (gap >= most) {
            found.away = DT_FAR;
            break;
        }
    }
    return found;
}
#endif

DT_FN float dt_root_score(dt_buffer b, uint root, dt_query q) {
    if (q.part != DT_ANY_PART && DT_INT(dt_word(b, root + DT_ROOT_PART)) != q.part) return -DT_FAR;
    return dt_dot(q.normal, dt_vector(b, root + DT_ROOT_AXIS));
}

// An object's roots, and the one that faces a normal best.
struct dt_roots {
    uint first;
    uint end;
    uint best;
    float score;
    float second_score;
    uint rivals;  // bit n is set if root n, n + 32 or so may score within the band of the best
};

DT_FN uint dt_root_bit(dt_roots roots, uint root) { return 1u << ((root - roots.first) / DT_ROOT_SIZE & 31u); }

DT_FN dt_roots dt_score_roots(dt_buffer b, uint record, dt_query q) {
    dt_roots roots;
    roots.first = dt_root_record(b, record, 0u);
    roots.end = roots.first + dt_word(b, record + DT_OBJECT_ROOT_COUNT) * DT_ROOT_SIZE;
    roots.best = roots.first;
    roots.score = -2.0f;
    roots.second_score = -2.0f;
    roots.rivals = 0u;
    for (uint root = roots.first; root < roots.end; root += DT_ROOT_SIZE) {
        float score = dt_root_score(b, root, q);
        if (score > roots.score + DT_BLEND_BAND) roots.rivals = 0u;
        if (score > roots.score - DT_BLEND_BAND) roots.rivals |= dt_root_bit(roots, root);
        if (score > roots.score) roots.best = root;
        roots.second_score = dt_max(roots.second_score, dt_min(roots.score, score));
        roots.score = dt_max(roots.score, score);
    }
    return roots;
}

// The next root after `root` that may score over `least`. Nearly always that is the best one alone.
DT_FN uint dt_next_root(dt_roots roots, uint root, float least) {
    if (roots.second_score > least) return root == 0u ? roots.first : root + DT_ROOT_SIZE;
    return root == 0u ? roots.best : roots.end;
}

// Exact where it is over `least`.
DT_FN float dt_score_again(dt_buffer b, dt_roots roots, uint root, dt_query q, float least) {
    if (root == roots.best) return roots.score;
    if (least >= roots.score - DT_BLEND_BAND && (roots.rivals & dt_root_bit(roots, root)) == 0u) return -DT_FAR;
    return dt_root_score(b, root, q);
}

#if !DT_FAST
// Off the surface, the nearest cell of the best roots. The others are searched only if that is far.
DT_FN void dt_add_nearest(dt_buffer b, DT_INOUT(dt_maps) maps, DT_INOUT(dt_cursor) cursor, dt_roots roots, dt_query q, int level) {
    dt_nearest nearest;
    nearest.box = dt_box_at(q.position, level);
    nearest.away = DT_FAR;
    uint chosen = 0u;
    uint last = 0u;
    for (int attempt = 0; attempt < 2 && nearest.away > DT_NEAR_ENOUGH; attempt++) {
        float least = attempt == 0 ? roots.score - DT_BLEND_BAND : -2.0f;
        for (uint root = dt_next_root(roots, 0u, least); root < roots.end; root = dt_next_root(roots, root, least)) {
            float score = dt_score_again(b, roots, root, q, least);
            float penalty = DT_WRONG_SIDE_COST * (roots.score - score);
            if ((score > roots.score - DT_BLEND_BAND) != (attempt == 0) || penalty >= nearest.away) continue;
            dt_start_at(b, DT_REF(cursor), root);
            last = root;
            dt_nearest found = dt_nearest_in_root(b, DT_REF(cursor), q.position, level, nearest.away - penalty);
            found.away += penalty;
            if (found.away >= nearest.away) continue;
            nearest = found;
            chosen = root;
        }
    }
    if (chosen == 0u) return;
    if (chosen != last) dt_start_at(b, DT_REF(cursor), chosen);
    dt_add_box(b, DT_REF(maps), DT_REF(cursor), nearest.box, 1.0f);
}
#endif

// Several maps from one traversal, of an object that is `adaptive` if it is of a lighting bake.
// Where that is a constant, the compiler leaves out the code for the other kind. In the fast layout
// this serves the air alone.
#if !DT_FAST || DT_READS_ADAPTIVE
DT_FN void dt_filter_maps(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps, uint record, bool adaptive) {
    dt_cursor cursor;
    dt_open_maps(b, DT_REF(maps), DT_OUT(cursor), record);
    for (int i = 0; i < DT_MAX_MAPS; i++) DT_AT(maps).values[i] = dt_splat(0.0f);
    DT_AT(maps).weight = 0.0f;

    float lod = dt_clamp(dt_mip_level(q), 0.0f, DT_FLOAT(cursor.height));
    if (lod > 0.0f && dt_word(b, DT_MIPS) == 0u) lod = 0.0f;
    q.position = dt_clamped(q.position, -1e9f, 1e9f);
    dt_roots roots = dt_score_roots(b, record, q);
    DT_AT(maps).root = roots.best;
#if DT_READS_ADAPTIVE
    // A tilted normal may choose a side that has no cells here, so the others are tried next. Last
    // come coarser levels, for a point that is off the surface.
    bool is_blind = dt_dot(q.normal, q.normal) == 0.0f;
    for (int attempt = 0; adaptive && attempt < 3 && DT_AT(maps).weight == 0.0f; attempt++) {
        float least = is_blind ? -1.0f : (attempt == 1 ? DT_ASKEW : dt_max(roots.score, DT_FACING) - DT_BLEND_BAND);
        for (uint root = dt_next_root(roots, 0u, least); root < roots.end; root = dt_next_root(roots, root, least)) {
            float weight = dt_score_again(b, roots, root, q, least) - least;
            if (weight <= 0.0f) continue;
            dt_start_at(b, DT_OUT(cursor), root);
            dt_add_adaptive(b, DT_REF(maps), DT_OUT(cursor), q.position, attempt == 2 ? dt_max(lod, DT_STRAY_LEVEL) : lod, weight);
        }
    }
#endif
#if DT_READS_UNIFORM && !DT_FAST
    if (!adaptive) {
        dt_taps taps = dt_taps_for(q, lod);
        // A normal that points into a solid chooses its far side, which has no cells here. The opposite is next.
        dt_query turned = q;
        dt_roots sides = roots;
        for (int attempt = 0; attempt < 2; attempt++) {
            float least = sides.score - DT_BLEND_BAND;
            for (uint root = dt_next_root(sides, 0u, least); root < sides.end; root = dt_next_root(sides, root, least)) {
                float weight = dt_score_again(b, sides, root, turned, least) - least;
                if (weight <= 0.0f) continue;
                dt_start_at(b, DT_OUT(cursor), root);
                dt_filter_root(b, DT_REF(maps), DT_OUT(cursor), taps, weight);
            }
            if (attempt == 1 || roots.score <= 0.0f || DT_AT(maps).weight > DT_FAINT * DT_BLEND_BAND) break;
            turned.normal = dt_scaled(q.normal, -1.0f);
            sides = dt_score_roots(b, record, turned);
        }
        if (DT_AT(maps).weight <= DT_FAINT * DT_BLEND_BAND) dt_add_nearest(b, DT_REF(maps), DT_OUT(cursor), roots, q, DT_INT(lod + 0.5f));
    }
#endif
    for (int j = 0; j < DT_MAX_MAPS; j++) DT_AT(maps).values[j] = dt_scaled(DT_AT(maps).values[j], 1.0f / dt_max(DT_AT(maps).weight, 1e-18f));
}
#endif

// The maps of a bake of textures.
DT_FN void dt_sample_uniform(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps) {
#if !DT_FAST
    dt_filter_maps(b, q, DT_REF(maps), dt_object_record(b, q.object), false);
#elif DT_READS_UNIFORM
    dt_tile_maps(b, q, DT_REF(maps));
#endif
}

// The light on the surfaces of a lighting bake, whose maps are light, light_gradient and light_normal.
DT_FN void dt_sample_lighting(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps) {
#if !DT_FAST
    dt_filter_maps(b, q, DT_REF(maps), dt_object_record(b, q.object), true);
#elif DT_READS_ADAPTIVE
    dt_light_sum sum = dt_tile_light(b, q);
    for (int i = 0; i < DT_MAX_MAPS; i++) {
        if (i >= DT_AT(maps).count) break;
        int slot = DT_AT(maps).slots[i];
        DT_AT(maps).values[i] = slot == 0 ? sum.light : (slot == 1 ? dt_moved(dt_splat(0.5f), sum.gradient, 1.0f / DT_GRADIENT_RANGE) : q.normal);
    }
    DT_AT(maps).weight = sum.weight;
    DT_AT(maps).root = 0u;
#endif
}

DT_FN void dt_sample_maps(dt_buffer b, dt_query q, DT_INOUT(dt_maps) maps) {
    bool adaptive = DT_READS_UNIFORM == 0;
#if DT_READS_ADAPTIVE && DT_READS_UNIFORM
    adaptive = dt_word(b, dt_object_record(b, q.object) + DT_OBJECT_DOUBLE_SIDED) == DT_ADAPTIVE;
#endif
#if DT_FAST
    if (adaptive) dt_sample_lighting(b, q, DT_REF(maps));
    else dt_sample_uniform(b, q, DT_REF(maps));
#else
    dt_filter_maps(b, q, DT_REF(maps), dt_object_record(b, q.object), adaptive);
#endif
}

DT_FN dt_vec3 dt_sample(dt_buffer b, dt_query q, int slot) {
    dt_maps maps;
    maps.count = 1;
    maps.slots[0] = slot;
    dt_sample_maps(b, q, DT_OUT(maps));
    return maps.values[0];
}
