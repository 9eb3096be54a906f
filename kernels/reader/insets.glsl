// For a buffer that has insets, after the reader. An inset has newer tiles for some cubes of a grid in the
// world, and the first is the whole bake. The buffer starts with their table:
//
//   head     | 3 floats: the grid's corner | cubes in a unit | 3 sizes | -> each cube's inset, in a byte |
//   inset    | -> for each object of the whole bake, its index here or -1 | its places... |

// Read from the inset that has this point of an object. Returns the object's index there.
int dt_choose_inset(vec3 position, int object) {
    vec4 frame = uintBitsToFloat(dt_texel(0u, 0u));
    uvec4 grid = dt_texel(0u, 4u);
    uvec3 cube = uvec3(clamp((position - frame.xyz) * frame.w, vec3(0.0), vec3(grid.xyz) - 0.5));
    uint number = (cube.x * grid.y + cube.y) * grid.z + cube.z;
    uint row = 8u + DT_INSET_WORDS * ((dt_word(grid.w, number >> 2u) >> (8u * (number & 3u))) & 255u);
    int index = object < 0 ? -1 : int(dt_word(dt_word(0u, row), uint(object)));
    if (index < 0) {  // as for one that is being dragged
        row = 8u;
        index = object;
    }
    for (int n = 0; n < DT_PLACE_COUNT; n++) dt_places[n] = int(dt_word(0u, row + 1u + uint(n)));
    return index;
}
