#version 330
// SPDX-License-Identifier: MIT

uniform usampler2D dt_words;
uniform int dt_object, dt_shown, dt_filter;

in vec3 rest_position, rest_normal, world_position, world_normal;
out vec4 p3d_FragColor;

@READER@

void main() {
    vec3 flat_normal = cross(dFdx(world_position), dFdy(world_position));  // it faces the camera
    bool front = dot(flat_normal, world_normal) >= 0.0;
    dt_query q = dt_pixel_query(dt_object, dt_filter, rest_position, rest_normal, front);
    vec3 normal = normalize(front ? world_normal : -world_normal);
    vec4 color = dt_pixel_preview(dt_pixel_surface(dt_object, q), q, dt_shown, world_position, normal);
    if (color.a < 0.5) discard;
    vec3 curve = 1.055 * pow(max(color.rgb, 0.0), vec3(1.0 / 2.4)) - 0.055;
    p3d_FragColor = vec4(mix(12.92 * color.rgb, curve, step(0.0031308, color.rgb)), 1.0);
}
