// For a buffer that has patches, after the reader. Its first word counts them, and the first is the whole
// bake. Each then has a box (6 floats), where its objects' indices are, one unused word, and its places.

// Read from the latest patch that has this point of an object. Returns the object's index in that patch.
int dt_choose_patch(vec3 position, int object) {
    uint chosen = 4u;
    uint count = object < 0 ? 0u : dt_word(0u, 0u);
    int index = object;
    for (uint n = 1u; n < count; n++) {
        uint row = 4u + n * DT_PATCH_WORDS;
        uvec4 first = dt_texel(0u, row), second = dt_texel(0u, row + 4u);
        vec3 low = uintBitsToFloat(first.xyz), high = uintBitsToFloat(uvec3(first.w, second.xy));
        int own = int(dt_word(second.z, uint(object)));
        if (own >= 0 && all(greaterThanEqual(position, low)) && all(lessThanEqual(position, high))) {
            chosen = row;
            index = own;
        }
    }
    for (int n = 0; n < DT_PLACE_COUNT; n++) dt_places[n] = int(dt_word(0u, chosen + 8u + uint(n)));
    return index;
}
