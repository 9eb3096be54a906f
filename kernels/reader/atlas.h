// The atlas of a lighting bake: a picture of RGB9E5 texels that follows its words. Where it is also a
// texture with a bilinear filter, define DT_OWN_FILTER and this function, and the hardware does the rest.
//
// x and y count texels, whose centres are at halves. The word `link` has the atlas's start, from b,
// above the logarithm of its width in four bits.
#ifndef DT_OWN_FILTER
DT_FN dt_vec3 dt_filtered(dt_buffer b, uint link, float x, float y) {
    uint atlas = dt_word(b, link);
    float across = x - 0.5f - DT_MATH(floor)(x - 0.5f);
    float up = y - 0.5f - DT_MATH(floor)(y - 0.5f);
    uint low = (atlas >> 4u) + (DT_UINT(y - 0.5f) << (atlas & 15u)) + DT_UINT(x - 0.5f);
    uint high = up > 0.0f ? low + (1u << (atlas & 15u)) : low;
    uint right = across > 0.0f ? 1u : 0u;
    dt_vec3 below = dt_mixed(dt_rgb9e5(dt_word(b, low)), dt_rgb9e5(dt_word(b, low + right)), across);
    return dt_mixed(below, dt_mixed(dt_rgb9e5(dt_word(b, high)), dt_rgb9e5(dt_word(b, high + right)), across), up);
}
#endif
