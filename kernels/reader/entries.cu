// CUDA's entry points for lookups in one bake.

// `out` is (map_count, count, 3).
extern "C" __global__ void dt_look_up_textures(
    const uint* words, float* out, uint count, const int* slots, int map_count, int kind,
    const int* objects, const int* parts, const float* positions, const float* normals,
    const float* dx, const float* dy, const float* lods) {
    uint i = DT_THREAD;
    if (i >= count) return;
    dt_query q;
    q.object = objects[i];
    q.part = parts[i];
    q.kind = kind;
    q.lod = lods[i];
    q.position = dt_load(positions, i);
    q.normal = dt_load(normals, i);
    q.dx = dt_load(dx, i);
    q.dy = dt_load(dy, i);
    dt_maps maps;
    maps.count = map_count;
    for (int map = 0; map < map_count; map++) maps.slots[map] = slots[map];
    dt_sample_maps(words, q, maps);
    for (int map = 0; map < map_count; map++) dt_store(out, (size_t)map * count + i, maps.values[map]);
}

// `out` is (count, 2): the distance, and which root was hit.
extern "C" __global__ void dt_trace_rays(
    const uint* words, float* out, uint count, int object, const float* origins, const float* directions,
    const float* cones) {
    size_t i = DT_THREAD;
    if (i >= count) return;
    dt_hit hit = dt_trace(words, object, dt_load(origins, i), dt_load(directions, i), cones[2 * i], cones[2 * i + 1]);
    out[2 * i] = hit.away;
    out[2 * i + 1] = hit.root;
}

extern "C" __global__ void dt_look_up_shadows(
    const uint* words, float* out, uint count, int light, int frame, int pcf, float radius,
    const float* points, const float* normals, const float* lods) {
    uint i = DT_THREAD;
    if (i >= count) return;
    dt_vec3 point = dt_load(points, i);
    dt_vec3 normal = dt_normalized(dt_load(normals, i));
    out[i] = radius < 0.0f ? dt_visibility(words, light, frame, point, normal, pcf, lods[i]) : dt_penumbra(words, dt_word(words, 1u + light), point, normal, radius, lods[i]);
}

extern "C" __global__ void dt_look_up_volume(
    const uint* words, float* out, uint count, int kind, const float* points) {
    uint i = DT_THREAD;
    if (i >= count) return;
    dt_vec3 p = dt_load(points, i);
    dt_vec3 value = dt_splat(0.0f);
    if (kind == DT_VOLUME_GRADIENT) value = dt_volume_gradient(words, p);
    if (kind == DT_VOLUME_TRILINEAR) value.x = dt_volume_trilinear(words, p);
    if (kind == DT_VOLUME_NEAREST) value.x = dt_volume_nearest(words, p);
    dt_store(out, i, value);
}

// `out` is (count, 4).
extern "C" __global__ void dt_march_volume(
    const uint* words, float* out, uint count, int skip, const float* origins, const float* directions,
    const float* limits) {
    uint i = DT_THREAD;
    if (i >= count) return;
    dt_fog fog = dt_volume_march(words, dt_load(origins, i), dt_load(directions, i), limits[i], skip != 0);
    dt_store(out + 4 * (size_t)i, 0, fog.color);
    out[4 * (size_t)i + 3] = fog.alpha;
}
