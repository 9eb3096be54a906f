// CUDA's entry point for shading. `places` says where each bake starts in `words`, and has the tints of
// the light groups after that. A pixel has ten vectors and a finish, and `out` is (count, 4).
extern "C" __global__ void dt_shade_pixels(
    const uint* words, float* out, uint count, int kind, const int* objects, const int* parts,
    const float* vectors, const float* finishes, const int* places) {
    size_t i = DT_THREAD;
    if (i >= count) return;
    dt_words = words;
    dt_places = places;
    const float* v = vectors + 30 * i;
    dt_pixel px = dt_pixel_at(dt_load(v, 0), dt_load(v, 2), dt_load(v, 3), dt_load(v, 1), dt_load(v, 8), 0.0f);
    px = dt_on_object(px, objects[i], dt_load(v, 4), dt_load(v, 6), dt_load(v, 7), dt_load(v, 5), true, false);
    px.p.shading_normal = dt_load(v, 9);
    px.q.kind = kind;
    px.q.part = parts[i];
    dt_finish own = dt_plain_finish();
    if (DT_READS_ADAPTIVE) own = ((const dt_finish*)finishes)[i];
    dt_shaded shaded = dt_shade_pixel(px, dt_scene_surface(px.q), own, DT_SHOW_COMBINED);
    dt_store(out + 4 * i, 0, shaded.color);
    out[4 * i + 3] = shaded.alpha;
}
