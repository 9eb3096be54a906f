// Prints every map of one object at one point. SPDX-License-Identifier: MIT
//
//   cc example.c -o example -lm && ./example OBJECT X Y Z NX NY NZ

#include <stdio.h>
#include <stdlib.h>

#include "dagtex.h"

int main(int count, char** arguments) {
    FILE* file = fopen("dagtex.bin", "rb");
    if (count != 8 || !file || fseek(file, 0, SEEK_END)) {
        fprintf(stderr, "run this beside dagtex.bin: example OBJECT X Y Z NX NY NZ\n");
        return 2;
    }
    size_t size = (size_t)ftell(file);
    uint* words = malloc(size);
    rewind(file);
    if (!words || fread(words, 1, size, file) != size) return 2;
    fclose(file);

    float v[6];
    for (int i = 0; i < 6; i++) v[i] = (float)atof(arguments[2 + i]);
    dt_vec3 position = dt_v3(v[0], v[1], v[2]), normal = dt_v3(v[3], v[4], v[5]);
#if DT_TEXTURES >= 0
    dt_buffer textures = words + DT_TEXTURES;
    uint object = (uint)atoi(arguments[1]);
    if (object >= dt_word(textures, DT_OBJECT_COUNT)) return 2;
    for (uint map = 0; map < dt_word(textures, DT_MAP_COUNT); map++) {
        dt_vec3 value = dt_sample(textures, dt_query_at(textures, object, position, normal), (int)map);
        printf("map %f %f %f\n", value.x, value.y, value.z);
    }
#endif
#if DT_LAMPS >= 0
    dt_vec3 sharp = dt_sharp_light(words + DT_LAMPS, words + DT_LAMP_SHADOWS, position, normal, normal);
    printf("sharp lamps %f %f %f\n", sharp.x, sharp.y, sharp.z);
#endif
#if DT_SHADOWS >= 0
    printf("shadow %f\n", dt_visibility(words + DT_SHADOWS, 0, 0, position, normal, 1, 0));
#endif
#if DT_VOLUME >= 0
    printf("volume %f\n", dt_volume_trilinear(words + DT_VOLUME, dt_volume_position(words + DT_VOLUME, position)));
#endif
    free(words);
    return 0;
}
