#version 330
// SPDX-License-Identifier: MIT

uniform mat4 p3d_ModelViewProjectionMatrix;
uniform mat4 p3d_ModelMatrix;
uniform mat4 p3d_TransformTable[128];
uniform mat4 dt_to_object;

in vec4 p3d_Vertex;
in vec3 p3d_Normal;
in vec2 p3d_MultiTexCoord0;
out vec2 uv;
in vec4 transform_weight;
in uvec4 transform_index;
uniform int dt_skinned;

out vec3 rest_position, rest_normal, world_position, world_normal;

void main() {
    mat4 skin = mat4(dt_skinned == 0 ? 1.0 : 0.0);
    for (int i = 0; i < 4 * dt_skinned; i++) skin += p3d_TransformTable[transform_index[i]] * transform_weight[i];
    uv = p3d_MultiTexCoord0;
    rest_position = (dt_to_object * p3d_Vertex).xyz;
    rest_normal = transpose(inverse(mat3(dt_to_object))) * p3d_Normal;
    world_position = (p3d_ModelMatrix * skin * p3d_Vertex).xyz;
    world_normal = transpose(inverse(mat3(p3d_ModelMatrix * skin))) * p3d_Normal;
    gl_Position = p3d_ModelViewProjectionMatrix * skin * p3d_Vertex;
}
