// Visibility from a shadow set:  float lit = dt_visibility(b, light, frame, position, normal, pcf, lod);
// in Blender's world space. The normal may be zero. Taps lie in cells of 2^lod texels, and a
// fractional lod blends two levels.
//
// A node is 16-bit halves:  | header | A | B | each child's data |
// The header has three bits for each child's kind, and two for the halves of each register.
// A fork has no registers, and chooses its child by two bits of the map's layer.

#ifndef DT_READS_PERSPECTIVE
#define DT_READS_PERSPECTIVE 1  // define it as 0 where all lights are suns
#endif
#ifndef DT_MOST_AREA_MAPS
#define DT_MOST_AREA_MAPS DT_ABSENT  // define it as 4u, say, to trade an area light's cost for noise
#endif

struct dt_walk {
    int node;  // negative once `a` is the answer, for the whole square of `level`
    int level;
    uint a;
    uint b;
};

DT_FN uint dt_halves(dt_buffer b, uint nodes, uint index, uint size) { return dt_read_bits(b, nodes + (index >> 1u), (index & 1u) * 16u, size * 16u); }

DT_FN uint dt_shadow_value(dt_buffer b, uint nodes, uint index, uint size) {
    uint data = dt_halves(b, nodes, index, size);
    return size == 1u && (data & 1u) == 0u ? data << DT_SHORT_SHIFT : data;
}

// A register is read only once the walk has stopped, as most are replaced on the way. Until then it
// is known by its place: its first half << 2, plus its halves.
DT_FN dt_walk dt_shadow_descend(dt_buffer b, uint nodes, uint layer, dt_walk walk, int x, int y, int goal) {
    uint place_a = 0u;
    uint place_b = 0u;
    while (walk.node >= 0 && walk.level > goal) {
        uint index = DT_UINT(walk.node) + 1u;
        uint header = (dt_word(b, nodes + ((index - 1u) >> 1u)) >> ((index & 1u) == 0u ? 16u : 0u)) & 0xFFFFu;
        uint size_a = (header >> 12u) & 3u;
        uint size_b = header >> 14u;
        uint child = (layer >> (2u * size_b)) & 3u;
        if (size_a != DT_FORK) {
            if (size_a != 0u) place_a = (index << 2u) + size_a;
            if (size_b != 0u) place_b = ((index + size_a) << 2u) + size_b;
            index += size_a + size_b;
            walk.level -= 1;
            child = DT_UINT(((x >> walk.level) & 1) | (((y >> walk.level) & 1) << 1));
        }
        for (uint earlier = 0u; earlier < 3u; earlier++) {
            if (earlier < child) index += (DT_CHILD_HALVES >> (2u * ((header >> (3u * earlier)) & 7u))) & 3u;
        }
        uint kind = (header >> (3u * child)) & 7u;
        uint size = (DT_CHILD_HALVES >> (2u * kind)) & 3u;
        bool is_value = kind == DT_CHILD_SHORT || kind == DT_CHILD_LONG;
        uint data = dt_halves(b, nodes, index, is_value ? 0u : size);
        uint bit = DT_UINT((x & 1) | ((y & 1) << 1) | ((x & 2) << 1) | ((y & 2) << 2));
        if (kind == DT_CHILD_B || (kind == DT_CHILD_BITS && ((data >> bit) & 1u) != 0u)) {
            place_a = place_b;
            walk.a = walk.b;
        }
        if (is_value) place_a = (index << 2u) + size;
        if (kind == DT_CHILD_BITS) walk.level = 0;
        if (kind == DT_CHILD_NEAR) {
            walk.node -= DT_INT(data);
        } else {
            walk.node = kind == DT_CHILD_EARLY || kind == DT_CHILD_FAR ? DT_INT(data) : -1;
        }
    }
    if (place_a != 0u) walk.a = dt_shadow_value(b, nodes, place_a >> 2u, place_a & 3u);
    if (goal > 0 && place_b != 0u && walk.node >= 0) walk.b = dt_shadow_value(b, nodes, place_b >> 2u, place_b & 3u);
    return walk;
}

// One map, and the plane that it gave last.
struct dt_shadow_map {
    uint light;
    uint view;
    uint nodes;
    uint layer;
    uint top;
    int height;
    int top_levels;
    uint value;
    dt_vec3 plane;
};

DT_FN dt_shadow_map dt_open_shadow_map(dt_buffer b, uint light, uint view) {
    dt_shadow_map map;
    map.light = light;
    map.view = view;
    map.nodes = light + dt_word(b, light + DT_LIGHT_NODES);
    map.layer = dt_word(b, view + DT_VIEW_LAYER);
    map.top = light + dt_word(b, view + DT_VIEW_TOP);
    map.height = DT_INT(dt_word(b, light + DT_LIGHT_HEIGHT));
    map.top_levels = DT_INT(dt_word(b, light + DT_LIGHT_TOP_LEVELS));
    map.value = 0u;
    map.plane = dt_splat(0.0f);
    return map;
}

DT_FN dt_walk dt_top_entry(dt_buffer b, dt_shadow_map map, int x, int y) {
    dt_walk walk;
    walk.level = map.height - map.top_levels;
    uint entry = dt_word(b, map.top + DT_UINT(((y >> walk.level) << map.top_levels) + (x >> walk.level)));
    walk.node = (entry & 1u) != 0u ? DT_INT(entry >> 1u) : -1;
    walk.a = (entry & 1u) != 0u ? 0u : entry >> 1u;
    walk.b = 0u;
    return walk;
}

// Make `value` the map's plane: times (x, y, 1), that is the stored nearness.
DT_FN dt_shadow_map dt_with_plane(dt_buffer b, dt_shadow_map map, uint value) {
    if (value == map.value) return map;
    map.value = value;
    map.plane = dt_v3(0.0f, 0.0f, DT_FLOAT(DT_INT(value >> 1u)) / DT_FLOAT(1u << DT_DEPTH_BITS));
    if ((value & 1u) != 0u) {
        dt_vec3 stored = dt_vector(b, map.light + dt_word(b, map.light + DT_LIGHT_PLANES) + 3u * (value >> 1u));
        uint rows = map.view + DT_VIEW_PLANES;
        map.plane = dt_scaled(dt_transform(b, rows, stored), 1.0f / dt_row_times(b, rows + 12u, stored));
    }
    return map;
}

DT_FN dt_walk dt_shadow_enter(dt_buffer b, uint light, uint view, int x, int y) { return dt_top_entry(b, dt_open_shadow_map(b, light, view), x, y); }

DT_FN float dt_stored_nearness(dt_buffer b, uint light, uint view, uint value, float x, float y) {
    return dt_dot(dt_with_plane(b, dt_open_shadow_map(b, light, view), value).plane, dt_v3(x, y, 1.0f));
}

// A point in the map that holds it, after its bias, and the slopes of its surface there.
struct dt_receiver {
    float known;  // its visibility if no map need be read, or else -1
    uint view;
    dt_vec3 p;  // texel x, texel y and nearness
    float slope_x;
    float slope_y;
    float last;  // the greatest texel coordinate
    float texel;  // a texel's width in the world, at the point
    float spread;  // texels of penumbra, for a lamp of radius 1 and a step of 1 in nearness
};

// How far a plane is in front of a receiver, at some texels from it.
DT_FN float dt_gap(dt_receiver r, dt_vec3 plane, float across, float up) {
    return dt_dot(plane, dt_v3(r.p.x + across, r.p.y + up, 1.0f)) - (r.p.z + r.slope_x * across + r.slope_y * up);
}

// How much that can change within `reach` texels.
DT_FN float dt_gap_range(dt_receiver r, dt_vec3 plane, float reach) { return reach * (dt_abs(plane.x - r.slope_x) + dt_abs(plane.y - r.slope_y)); }

// The lit share of pcf * pcf taps around a receiver, in the cells of a level. The taps share the path
// to their common ancestor, and if that is a leaf one comparison may settle them all.
DT_FN float dt_filter_map(dt_buffer b, dt_shadow_map map, dt_receiver r, int pcf, int level) {
    float spacing = DT_FLOAT(1 << level);
    if (level > 0) {
        float x = (DT_FLOAT(DT_INT(r.p.x) >> level) + 0.5f) * spacing;
        float y = (DT_FLOAT(DT_INT(r.p.y) >> level) + 0.5f) * spacing;
        r.p = dt_v3(x, y, r.p.z + r.slope_x * (x - r.p.x) + r.slope_y * (y - r.p.y));
    }
    float reach = 0.5f * DT_FLOAT(pcf - 1) * spacing;
    dt_cell low = dt_make_cell(DT_INT(dt_clamp(r.p.x - reach, 0.0f, r.last)), DT_INT(dt_clamp(r.p.y - reach, 0.0f, r.last)), 0);
    int common_level = dt_bit_length((low.x ^ DT_INT(dt_clamp(r.p.x + reach, 0.0f, r.last))) | (low.y ^ DT_INT(dt_clamp(r.p.y + reach, 0.0f, r.last))));
    dt_walk ancestor = dt_top_entry(b, map, low.x, low.y);
    bool joined = common_level <= ancestor.level;
    if (joined) ancestor = dt_shadow_descend(b, map.nodes, map.layer, ancestor, low.x, low.y, common_level > 3 ? common_level : 3);
    dt_walk walk = ancestor;
    float lit = 0.0f;
    for (int n = 0; n < pcf * pcf; n++) {
        int tap_row = n / pcf;
        float i = DT_FLOAT((tap_row & 1) == 0 ? n % pcf : pcf - 1 - n % pcf) * spacing - reach;
        float j = DT_FLOAT(tap_row) * spacing - reach;
        int x = DT_INT(dt_clamp(r.p.x + i, 0.0f, r.last));
        int y = DT_INT(dt_clamp(r.p.y + j, 0.0f, r.last));
        if (walk.node >= 0 || (((x ^ low.x) | (y ^ low.y)) >> walk.level) != 0) {  // it is not in the last tap's leaf
            if (!joined) ancestor = dt_top_entry(b, map, x, y);
            walk = dt_shadow_descend(b, map.nodes, map.layer, ancestor, x, y, 0);
            low = dt_make_cell(x, y, 0);
        }
        map = dt_with_plane(b, map, walk.a);
        float gap = dt_gap(r, map.plane, i, j);
        if (n == 0 && joined && ancestor.node < 0 && dt_abs(gap) > dt_gap_range(r, map.plane, 2.0f * reach)) return gap <= 0.0f ? 1.0f : 0.0f;
        if (gap <= 0.0f) lit += 1.0f;
    }
    return lit / DT_FLOAT(pcf * pcf);
}

DT_FN dt_receiver dt_known_receiver(uint view, float visibility) {
    dt_receiver r;
    r.known = visibility;
    r.view = view;
    r.p = dt_splat(0.0f);
    r.slope_x = 0.0f;
    r.slope_y = 0.0f;
    r.last = 0.0f;
    r.texel = 0.0f;
    r.spread = 0.0f;
    return r;
}

DT_FN float dt_shadow_filter(dt_buffer b, uint light, uint view, dt_vec3 p, float slope_x, float slope_y, int pcf, int level) {
    dt_receiver r = dt_known_receiver(view, -1.0f);
    r.p = p;
    r.slope_x = slope_x;
    r.slope_y = slope_y;
    r.last = DT_FLOAT(dt_word(b, light + DT_LIGHT_RESOLUTION)) - 1.0f;
    return dt_filter_map(b, dt_open_shadow_map(b, light, view), r, pcf, level);
}

DT_FN dt_vec3 dt_toward_eye(dt_buffer b, uint view, dt_vec3 position) {
    return dt_moved(dt_vector(b, view + DT_VIEW_EYE), position, -dt_real(b, view + DT_VIEW_EYE + 3u));
}

// One position of a light, and one of its faces. Each layout reads them in its own way.
struct dt_source {
    dt_row eye;
    dt_row cone;
    float texel;
    float last;
    bool is_cube;
};

struct dt_map_view {
    dt_row across;
    dt_row up;
    dt_row depth;
    dt_row ahead;
};

DT_FN bool dt_is_sun(dt_source s) { return DT_READS_PERSPECTIVE == 0 || s.eye.w == 0.0f; }

DT_FN bool dt_may_light(dt_source s, dt_vec3 position, dt_vec3 normal) {
    dt_vec3 toward = dt_moved(s.eye.v, position, -s.eye.w);
    return dt_dot(normal, toward) >= 0.0f && (dt_is_sun(s) || -dt_dot(toward, s.cone.v) >= s.cone.w * dt_length(toward));
}

// Far enough off its surface for a filter of `reach` texels.
DT_FN dt_vec3 dt_lifted(dt_source s, dt_vec3 position, dt_vec3 normal, float reach) {
    return dt_moved(position, normal, DT_NORMAL_OFFSET * reach * s.texel * dt_length(dt_moved(s.eye.v, position, -s.eye.w)));
}

// A cube's faces look along x, y, z, -x, -y and -z.
DT_FN uint dt_face_at(dt_source s, dt_vec3 lifted) {
    if (dt_is_sun(s) || !s.is_cube) return 0u;
    dt_vec3 d = dt_minus(lifted, s.eye.v);
    uint axis = dt_abs(d.x) >= dt_max(dt_abs(d.y), dt_abs(d.z)) ? 0u : (dt_abs(d.y) >= dt_abs(d.z) ? 1u : 2u);
    return axis + ((axis == 0u ? d.x : (axis == 1u ? d.y : d.z)) < 0.0f ? 3u : 0u);
}

DT_FN dt_receiver dt_received(dt_source s, dt_map_view v, uint view, dt_vec3 lifted, dt_vec3 normal, float reach, bool sloped) {
    dt_receiver r = dt_known_receiver(view, 0.0f);
    dt_row eye = s.eye;
    dt_row across = v.across;
    dt_row up = v.up;
    dt_row depth = v.depth;
    dt_row ahead = v.ahead;
    float texel = s.texel;
    float w = dt_apply(ahead, lifted);
    dt_vec3 p = dt_scaled(dt_v3(dt_apply(across, lifted), dt_apply(up, lifted), dt_apply(depth, lifted)), 1.0f / w);
    r.last = s.last;
    r.known = w > 0.0f && dt_min(p.x, p.y) >= 0.0f && dt_max(p.x, p.y) <= r.last + 1.0f ? -1.0f : 1.0f;
    p.z = dt_max(p.z, 0.0f);
    bool blind = dt_dot(normal, normal) == 0.0f;
    float depth_scale = dt_length(depth.v);
    p.z += texel * (depth_scale + p.z * eye.w) * (blind ? DT_BLIND_BIAS * reach : DT_DEPTH_BIAS);
    float unit = texel * (depth_scale + p.z * eye.w);
    r.p = p;
    r.texel = texel * w;
    r.spread = 1.0f / ((depth_scale + depth.w * eye.w) * texel);
    if (sloped && !blind) {
        dt_vec3 along_x = dt_moved(across.v, ahead.v, -p.x);
        dt_vec3 along_y = dt_moved(up.v, ahead.v, -p.y);
        dt_vec3 along_depth = dt_moved(depth.v, ahead.v, -p.z);
        dt_vec3 facing = dt_scaled(normal, 1.0f / dt_dot(dt_cross(along_x, along_y), normal));
        r.slope_x = dt_clamp(dt_dot(dt_cross(along_depth, along_y), facing), -DT_STEEPEST * unit, DT_STEEPEST * unit);
        r.slope_y = dt_clamp(dt_dot(dt_cross(along_x, along_depth), facing), -DT_STEEPEST * unit, DT_STEEPEST * unit);
    }
    return r;
}

DT_FN dt_row dt_sun_ahead() {
    dt_row ahead;
    ahead.v = dt_splat(0.0f);
    ahead.w = 1.0f;
    return ahead;
}

// For one position of the light, whose faces start at `view`. `reach` is the filter's, in texels.
DT_FN dt_receiver dt_project(dt_buffer b, uint light, uint view, dt_vec3 position, dt_vec3 normal, float reach, bool sloped) {
    dt_source s;
    s.eye = dt_row_at(b, view + DT_VIEW_EYE);
    s.cone = s.eye;
    s.is_cube = false;
    if (!dt_is_sun(s)) {
        s.cone = dt_row_at(b, light + DT_LIGHT_CONE);
        s.is_cube = dt_word(b, light + DT_LIGHT_FACES) > 1u;
    }
    s.texel = dt_real(b, view + DT_VIEW_TEXEL);
    s.last = DT_FLOAT(DT_INT(dt_word(b, light + DT_LIGHT_RESOLUTION))) - 1.0f;
    if (!dt_may_light(s, position, normal)) return dt_known_receiver(view, 0.0f);
    dt_vec3 lifted = dt_lifted(s, position, normal, reach);
    view += DT_VIEW_SIZE * dt_face_at(s, lifted);
    dt_map_view v;
    v.across = dt_row_at(b, view);
    v.up = dt_row_at(b, view + 4u);
    v.depth = dt_row_at(b, view + 8u);
    v.ahead = dt_sun_ahead();
    if (!dt_is_sun(s)) v.ahead = dt_row_at(b, view + 12u);
    return dt_received(s, v, view, lifted, normal, reach, sloped);
}

DT_FN float dt_sample_visibility(dt_buffer b, uint light, uint view, dt_vec3 position, dt_vec3 normal, int pcf, float lod) {
    int level = DT_INT(lod);
    float blend = lod - DT_FLOAT(level);
    float reach = 0.75f + 0.25f * DT_FLOAT(pcf) * DT_FLOAT(1 << level) * (1.0f + blend);
    dt_receiver r = dt_project(b, light, view, position, normal, reach, pcf > 1 || lod > 0.0f);
    if (r.known >= 0.0f) return r.known;
    dt_shadow_map map = dt_open_shadow_map(b, light, r.view);
    float lit = 0.0f;
    for (int up = 0; up < (blend > 0.0f ? 2 : 1); up++) lit += (up == 0 ? 1.0f - blend : blend) * dt_filter_map(b, map, r, pcf, level + up);
    return lit;
}

// From at most `most` of an area light's maps, evenly spread. `jitter`, from 0 to 1, chooses which:
// give neighbouring pixels different ones.
DT_FN float dt_jittered_visibility(dt_buffer b, uint light_index, uint frame, dt_vec3 position, dt_vec3 normal, int pcf, float lod, uint most, float jitter) {
    uint light = dt_word(b, 1u + light_index);
    uint samples = dt_word(b, light + DT_LIGHT_SAMPLES);
    uint taken = samples < most ? samples : most;
    uint start = DT_UINT(dt_clamp(jitter, 0.0f, 0.999f) * DT_FLOAT(samples));
    float lit = 0.0f;
    for (uint n = 0u; n < taken; n++) {
        uint position_on_lamp = frame * samples + (n * samples + start) / taken;
        uint view = light + DT_LIGHT_VIEWS;
        if (position_on_lamp != 0u) view += position_on_lamp * dt_word(b, light + DT_LIGHT_FACES) * DT_VIEW_SIZE;
        lit += dt_sample_visibility(b, light, view, position, normal, pcf, dt_clamp(lod, 0.0f, 20.0f));
    }
    return lit / DT_FLOAT(taken);
}

DT_FN float dt_visibility(dt_buffer b, uint light_index, uint frame, dt_vec3 position, dt_vec3 normal, int pcf, float lod) {
    return dt_jittered_visibility(b, light_index, frame, position, normal, pcf, lod, DT_ABSENT, 0.0f);
}

// Half the width of a pixel on a surface, from how the position changes between pixels.
DT_FN float dt_footprint(dt_vec3 dx, dt_vec3 dy) { return 0.5f * DT_MATH(sqrt)(dt_length(dt_cross(dx, dy))); }

// The level at which the filter of a preview is as wide as a pixel.
DT_FN float dt_shadow_lod(dt_buffer b, uint light_index, dt_vec3 position, float footprint) {
    uint view = dt_word(b, 1u + light_index) + DT_LIGHT_VIEWS;
    float reach = 0.5f * DT_FLOAT(DT_PREVIEW_PCF) * dt_real(b, view + DT_VIEW_TEXEL) * dt_length(dt_toward_eye(b, view, position));
    return DT_MATH(log2)(dt_max(footprint / reach, 1.0f));
}

// How previews show all lights at once: 1 in full light, and DT_SHADE in shadow. A surface
// with a lightmap already falls off toward grazing light, and passes `falloff` false.
DT_FN float dt_filtered_shade(dt_buffer b, dt_vec3 position, dt_vec3 normal, bool falloff, float footprint, float jitter) {
    float lit = 0.0f;
    for (uint n = 0u; n < dt_word(b, 0u); n++) {
        dt_vec3 toward = dt_normalized(dt_toward_eye(b, dt_word(b, 1u + n) + DT_LIGHT_VIEWS, position));
        float facing = falloff ? dt_max(dt_dot(toward, normal), 0.0f) : 1.0f;
        float lod = dt_shadow_lod(b, n, position, footprint);
        lit += facing * dt_jittered_visibility(b, n, 0u, position, normal, DT_PREVIEW_PCF, lod, DT_MOST_AREA_MAPS, jitter);
    }
    return DT_SHADE + (1.0f - DT_SHADE) * dt_min(lit, 1.0f);
}

DT_FN float dt_preview_shade(dt_buffer b, dt_vec3 position, dt_vec3 normal, bool falloff) {
    return dt_filtered_shade(b, position, normal, falloff, 0.0f, 0.0f);
}

// The share of all lights that reach a point, unfiltered: what a preview of the shadows alone shows.
DT_FN float dt_mean_visibility(dt_buffer b, dt_vec3 position, dt_vec3 normal) {
    float lit = 0.0f;
    for (uint n = 0u; n < dt_word(b, 0u); n++) lit += dt_visibility(b, n, 0u, position, normal, 1, 0.0f);
    return lit / DT_FLOAT(dt_word(b, 0u));
}
