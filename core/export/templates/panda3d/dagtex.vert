#version 330
// SPDX-License-Identifier: MIT

// FLAGS
uniform mat4 p3d_ModelViewProjectionMatrix;
uniform mat4 p3d_ModelMatrix;
uniform mat4 p3d_TransformTable[128];
uniform mat4 dt_to_grid;

in vec4 p3d_Vertex;
in vec3 p3d_Normal;
in vec2 p3d_MultiTexCoord0;
in vec4 p3d_Color;
in vec2 dt_part;
in vec4 transform_weight;
in uvec4 transform_index;
uniform int dt_skinned, dt_carried;

out vec2 uv;
out vec4 tint, in_grid;
out vec3 grid_normal, world_position, world_normal;

void main() {
    mat4 skin = mat4(dt_skinned == 0 ? 1.0 : 0.0);
    for (int i = 0; i < 4 * dt_skinned; i++) skin += p3d_TransformTable[transform_index[i]] * transform_weight[i];
    uv = p3d_MultiTexCoord0;
    tint = p3d_Color;
    in_grid = vec4((dt_to_grid * p3d_Vertex).xyz, dt_carried != 0 ? 1.0 - dt_part.y : -1.0);  // the loader flips v
    grid_normal = transpose(inverse(mat3(dt_to_grid))) * p3d_Normal;
    world_position = (p3d_ModelMatrix * skin * p3d_Vertex).xyz;
    world_normal = transpose(inverse(mat3(p3d_ModelMatrix * skin))) * p3d_Normal;
    gl_Position = p3d_ModelViewProjectionMatrix * skin * p3d_Vertex;
#if DT_IS_SKY
    gl_Position.z = 0.999999 * gl_Position.w;
#endif
}
