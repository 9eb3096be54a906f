// Visibility from a shadow set:  float lit = dt_visibility(b, light, frame, position, normal, pcf, lod);
// in Blender's world space. The normal may be zero. Taps lie in cells of 2^lod texels, and a
// fractional lod blends two levels.
//
// A node is 16-bit halves:  | header | A | B | each child's data |
// The header has three bits for each child's kind, and two for the halves of each register.
// A fork has no registers, and chooses its child by two bits of the map's layer.

struct dt_walk {
    int node;  // negative once `a` is the answer
    int level;
    uint a;
    uint b;
};

DT_FN uint dt_halves(dt_buffer b, uint nodes, uint index, uint size) { return dt_read_bits(b, nodes + (index >> 1u), (index & 1u) * 16u, size * 16u); }

DT_FN uint dt_shadow_value(dt_buffer b, uint nodes, uint index, uint size) {
    uint data = dt_halves(b, nodes, index, size);
    return size == 1u && (data & 1u) == 0u ? data << DT_SHORT_SHIFT : data;
}

DT_FN dt_walk dt_shadow_descend(dt_buffer b, uint nodes, uint layer, dt_walk walk, int x, int y, int goal) {
    while (walk.node >= 0 && walk.level > goal) {
        uint index = DT_UINT(walk.node) + 1u;
        uint header = dt_halves(b, nodes, index - 1u, 1u);
        uint size_a = (header >> 12u) & 3u;
        uint size_b = header >> 14u;
        int skipped = DT_INT((layer >> (2u * size_b)) & 3u);
        if (size_a != DT_FORK) {
            if (size_a != 0u) walk.a = dt_shadow_value(b, nodes, index, size_a);
            if (size_b != 0u) walk.b = dt_shadow_value(b, nodes, index + size_a, size_b);
            index += size_a + size_b;
            walk.level -= 1;
            skipped = ((x >> walk.level) & 1) | (((y >> walk.level) & 1) << 1);
        }
        for (; skipped > 0; skipped--) {
            index += (DT_CHILD_HALVES >> (2u * (header & 7u))) & 3u;
            header >>= 3u;
        }
        uint kind = header & 7u;
        uint size = (DT_CHILD_HALVES >> (2u * kind)) & 3u;
        uint data = dt_halves(b, nodes, index, size);
        uint bit = DT_UINT((x & 1) | ((y & 1) << 1) | ((x & 2) << 1) | ((y & 2) << 2));
        if (kind == DT_CHILD_B || (kind == DT_CHILD_BITS && ((data >> bit) & 1u) != 0u)) walk.a = walk.b;
        if (kind == DT_CHILD_SHORT || kind == DT_CHILD_LONG) walk.a = dt_shadow_value(b, nodes, index, size);
        if (kind == DT_CHILD_NEAR) {
            walk.node -= DT_INT(data);
        } else {
            walk.node = kind == DT_CHILD_EARLY || kind == DT_CHILD_FAR ? DT_INT(data) : -1;
        }
    }
    return walk;
}

DT_FN dt_walk dt_shadow_enter(dt_buffer b, uint light, uint view, int x, int y) {
    int top_levels = DT_INT(dt_word(b, light + DT_LIGHT_TOP_LEVELS));
    dt_walk walk;
    walk.level = DT_INT(dt_word(b, light + DT_LIGHT_HEIGHT)) - top_levels;
    int cell = ((y >> walk.level) << top_levels) + (x >> walk.level);
    uint entry = dt_word(b, light + dt_word(b, view + DT_VIEW_TOP) + DT_UINT(cell));
    walk.node = (entry & 1u) != 0u ? DT_INT(entry >> 1u) : -1;
    walk.a = (entry & 1u) != 0u ? 0u : entry >> 1u;
    walk.b = 0u;
    return walk;
}

DT_FN float dt_stored_nearness(dt_buffer b, uint light, uint view, uint value, float x, float y) {
    if ((value & 1u) == 0u) return DT_FLOAT(value >> 1u) / DT_FLOAT(1u << DT_DEPTH_BITS);
    dt_vec3 plane = dt_vector(b, light + dt_word(b, light + DT_LIGHT_PLANES) + 3u * (value >> 1u));
    return dt_dot(dt_transform(b, view + DT_VIEW_PLANES, plane), dt_v3(x, y, 1.0f)) / dt_row_times(b, view + DT_VIEW_PLANES + 12u, plane);
}

// The lit share of pcf * pcf taps around p (texel x, texel y, nearness), on a plane with the
// given slopes, in the cells of a level. The taps share the path to their common ancestor.
DT_FN float dt_shadow_filter(dt_buffer b, uint light, uint view, dt_vec3 p, float slope_x, float slope_y, int pcf, int level) {
    float spacing = DT_FLOAT(1 << level);
    if (level > 0) {
        float x = (DT_FLOAT(DT_INT(p.x) >> level) + 0.5f) * spacing;
        float y = (DT_FLOAT(DT_INT(p.y) >> level) + 0.5f) * spacing;
        p = dt_v3(x, y, p.z + slope_x * (x - p.x) + slope_y * (y - p.y));
    }
    uint layer = dt_word(b, view + DT_VIEW_LAYER);
    float last = DT_FLOAT(dt_word(b, light + DT_LIGHT_RESOLUTION)) - 1.0f;
    float reach = 0.5f * DT_FLOAT(pcf - 1) * spacing;
    uint nodes = light + dt_word(b, light + DT_LIGHT_NODES);
    int left = DT_INT(dt_clamp(p.x - reach, 0.0f, last));
    int low = DT_INT(dt_clamp(p.y - reach, 0.0f, last));
    int common_level = dt_bit_length((left ^ DT_INT(dt_clamp(p.x + reach, 0.0f, last))) | (low ^ DT_INT(dt_clamp(p.y + reach, 0.0f, last))));
    dt_walk ancestor = dt_shadow_enter(b, light, view, left, low);
    bool joined = common_level <= ancestor.level;
    if (joined) ancestor = dt_shadow_descend(b, nodes, layer, ancestor, left, low, common_level > 3 ? common_level : 3);
    float lit = 0.0f;
    for (int n = 0; n < pcf * pcf; n++) {
        float i = DT_FLOAT(n % pcf) * spacing - reach;
        float j = DT_FLOAT(n / pcf) * spacing - reach;
        int x = DT_INT(dt_clamp(p.x + i, 0.0f, last));
        int y = DT_INT(dt_clamp(p.y + j, 0.0f, last));
        dt_walk walk = ancestor;
        if (!joined) walk = dt_shadow_enter(b, light, view, x, y);
        walk = dt_shadow_descend(b, nodes, layer, walk, x, y, 0);
        if (p.z + slope_x * i + slope_y * j >= dt_stored_nearness(b, light, view, walk.a, p.x + i, p.y + j)) lit += 1.0f;
    }
    return lit / DT_FLOAT(pcf * pcf);
}

DT_FN dt_vec3 dt_toward_eye(dt_buffer b, uint view, dt_vec3 position) {
    return dt_moved(dt_vector(b, view + DT_VIEW_EYE), position, -dt_real(b, view + DT_VIEW_EYE + 3u));
}

// A point in the map that holds it, after its bias, and the slopes of its surface there.
struct dt_receiver {
    float known;  // its visibility if no map need be read, or else -1
    uint view;
    dt_vec3 p;
    float slope_x;
    float slope_y;
};

// For one position of the light, whose faces start at `view`. `reach` is the filter's, in texels.
DT_FN dt_receiver dt_project(dt_buffer b, uint light, uint view, dt_vec3 position, dt_vec3 normal, float reach, bool sloped) {
    dt_receiver r;
    r.known = 0.0f;
    r.view = view;
    r.p = dt_splat(0.0f);
    r.slope_x = 0.0f;
    r.slope_y = 0.0f;
    dt_vec3 toward = dt_toward_eye(b, view, position);
    float away = dt_length(toward);
    if (dt_dot(normal, toward) < 0.0f) return r;
    if (-dt_dot(toward, dt_vector(b, light + DT_LIGHT_CONE)) < dt_real(b, light + DT_LIGHT_CONE + 3u) * away) return r;
    float perspective = dt_real(b, view + DT_VIEW_EYE + 3u);
    float resolution = DT_FLOAT(dt_word(b, light + DT_LIGHT_RESOLUTION));
    float texel = dt_real(b, view + DT_VIEW_TEXEL);
    dt_vec3 lifted = dt_moved(position, normal, DT_NORMAL_OFFSET * reach * texel * away);
    dt_vec3 p = dt_splat(0.0f);
    uint end = view + dt_word(b, light + DT_LIGHT_FACES) * DT_VIEW_SIZE;
    while (view < end) {
        float w = dt_row_times(b, view + 12u, lifted);
        p = dt_scaled(dt_transform(b, view, lifted), 1.0f / w);
        if (w > 0.0f && dt_min(p.x, p.y) >= 0.0f && dt_max(p.x, p.y) <= resolution) break;
        view += DT_VIEW_SIZE;
    }
    r.known = view == end ? 1.0f : -1.0f;
    if (view == end) return r;
    p.z = dt_max(p.z, 0.0f);
    bool blind = dt_dot(normal, normal) == 0.0f;
    float depth_scale = dt_length(dt_vector(b, view + 8u));
    p.z += texel * (depth_scale + p.z * perspective) * (blind ? DT_BLIND_BIAS * reach : DT_DEPTH_BIAS);
    float unit = texel * (depth_scale + p.z * perspective);
    r.view = view;
    r.p = p;
    if (sloped && !blind) {
        dt_vec3 ahead = dt_vector(b, view + 12u);
        dt_vec3 along_x = dt_moved(dt_vector(b, view), ahead, -p.x);
        dt_vec3 along_y = dt_moved(dt_vector(b, view + 4u), ahead, -p.y);
        dt_vec3 along_depth = dt_moved(dt_vector(b, view + 8u), ahead, -p.z);
        dt_vec3 facing = dt_scaled(normal, 1.0f / dt_dot(dt_cross(along_x, along_y), normal));
        r.slope_x = dt_clamp(dt_dot(dt_cross(along_depth, along_y), facing), -DT_STEEPEST * unit, DT_STEEPEST * unit);
        r.slope_y = dt_clamp(dt_dot(dt_cross(along_x, along_depth), facing), -DT_STEEPEST * unit, DT_STEEPEST * unit);
    }
    return r;
}

DT_FN float dt_sample_visibility(dt_buffer b, uint light, uint view, dt_vec3 position, dt_vec3 normal, int pcf, float lod) {
    int level = DT_INT(lod);
    float blend = lod - DT_FLOAT(level);
    float reach = 0.75f + 0.25f * DT_FLOAT(pcf) * DT_FLOAT(1 << level) * (1.0f + blend);
    dt_receiver r = dt_project(b, light, view, position, normal, reach, pcf > 1 || lod > 0.0f);
    if (r.known >= 0.0f) return r.known;
    float lit = dt_shadow_filter(b, light, r.view, r.p, r.slope_x, r.slope_y, pcf, level);
    if (blend > 0.0f) lit += blend * (dt_shadow_filter(b, light, r.view, r.p, r.slope_x, r.slope_y, pcf, level + 1) - lit);
    return lit;
}

// The lit share of a lamp of `radius`, from its first map, by percentage-closer soft shadows. A first
// round of taps finds how far the blockers are, and a second filters as wide as that.
DT_FN float dt_soft_visibility(dt_buffer b, uint light_index, dt_vec3 position, dt_vec3 normal, float radius) {
    uint light = dt_word(b, 1u + light_index);
    dt_receiver r = dt_project(b, light, light + DT_LIGHT_VIEWS, position, normal, 0.75f + 0.25f * DT_FLOAT(DT_PREVIEW_PCF), true);
    if (r.known >= 0.0f) return r.known;
    uint nodes = light + dt_word(b, light + DT_LIGHT_NODES);
    uint layer = dt_word(b, r.view + DT_VIEW_LAYER);
    float last = DT_FLOAT(dt_word(b, light + DT_LIGHT_RESOLUTION)) - 1.0f;
    float unit = dt_length(dt_vector(b, r.view + 8u)) + dt_real(b, r.view + 11u) * dt_real(b, r.view + DT_VIEW_EYE + 3u);
    float spread = radius / (unit * dt_real(b, r.view + DT_VIEW_TEXEL));  // texels for a step of nearness
    float width = dt_clamp(spread * (1.0f - r.p.z), 2.0f, DT_WIDEST_PENUMBRA);
    float total = 0.0f;
    float blockers = 0.0f;
    float shadowed = 0.0f;
    for (int tap = 0; tap < DT_SEARCH_TAPS + DT_FILTER_TAPS; tap++) {
        if (tap == DT_SEARCH_TAPS) {
            if (blockers == 0.0f) break;
            width = dt_clamp(total / blockers, 1.0f, DT_WIDEST_PENUMBRA);
        }
        float share = DT_FLOAT(tap * tap) / DT_FLOAT(DT_SEARCH_TAPS * DT_SEARCH_TAPS);
        if (tap >= DT_SEARCH_TAPS) share = DT_MATH(sqrt)((DT_FLOAT(tap - DT_SEARCH_TAPS) + 0.5f) / DT_FLOAT(DT_FILTER_TAPS));
        float across = share * width * DT_MATH(cos)(DT_GOLDEN_ANGLE * DT_FLOAT(tap));
        float up = share * width * DT_MATH(sin)(DT_GOLDEN_ANGLE * DT_FLOAT(tap));
        int x = DT_INT(dt_clamp(r.p.x + across, 0.0f, last));
        int y = DT_INT(dt_clamp(r.p.y + up, 0.0f, last));
        dt_walk walk = dt_shadow_descend(b, nodes, layer, dt_shadow_enter(b, light, r.view, x, y), x, y, 0);
        float gap = dt_stored_nearness(b, light, r.view, walk.a, r.p.x + across, r.p.y + up) - (r.p.z + r.slope_x * across + r.slope_y * up);
        // What is too close to the surface for its distance from the point cannot hide the lamp.
        if (gap <= 0.0f || 2.0f * (spread * gap + 1.0f) <= share * width) continue;
        if (tap < DT_SEARCH_TAPS) {
            total += spread * gap;
            blockers += 1.0f;
        } else {
            shadowed += 1.0f;
        }
    }
    return 1.0f - shadowed / DT_FLOAT(DT_FILTER_TAPS);
}

DT_FN float dt_visibility(dt_buffer b, uint light_index, uint frame, dt_vec3 position, dt_vec3 normal, int pcf, float lod) {
    uint light = dt_word(b, 1u + light_index);
    uint samples = dt_word(b, light + DT_LIGHT_SAMPLES);
    uint stride = dt_word(b, light + DT_LIGHT_FACES) * DT_VIEW_SIZE;
    float lit = 0.0f;
    for (uint n = frame * samples; n < (frame + 1u) * samples; n++) {
        lit += dt_sample_visibility(b, light, light + DT_LIGHT_VIEWS + n * stride, position, normal, pcf, dt_clamp(lod, 0.0f, 20.0f));
    }
    return lit / DT_FLOAT(samples);
}

// How previews show all lights at once: 1 in full light, and DT_SHADE in shadow. A surface
// with a lightmap already falls off toward grazing light, and passes `falloff` false.
DT_FN float dt_preview_shade(dt_buffer b, dt_vec3 position, dt_vec3 normal, bool falloff) {
    float lit = 0.0f;
    for (uint n = 0u; n < dt_word(b, 0u); n++) {
        dt_vec3 toward = dt_normalized(dt_toward_eye(b, dt_word(b, 1u + n) + DT_LIGHT_VIEWS, position));
        float facing = falloff ? dt_max(dt_dot(toward, normal), 0.0f) : 1.0f;
        lit += facing * dt_visibility(b, n, 0u, position, normal, DT_PREVIEW_PCF, 0.0f);
    }
    return DT_SHADE + (1.0f - DT_SHADE) * dt_min(lit, 1.0f);
}

// The share of all lights that reach a point, unfiltered: what a preview of the shadows alone shows.
DT_FN float dt_mean_visibility(dt_buffer b, dt_vec3 position, dt_vec3 normal) {
    float lit = 0.0f;
    for (uint n = 0u; n < dt_word(b, 0u); n++) lit += dt_visibility(b, n, 0u, position, normal, 1, 0.0f);
    return lit / DT_FLOAT(dt_word(b, 0u));
}
