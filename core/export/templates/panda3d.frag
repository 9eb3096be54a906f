#version 330
// SPDX-License-Identifier: MIT

uniform usampler2D dt_words;
uniform int dt_object, dt_shown, dt_filter;

uniform sampler2D p3d_TextureModulate[1], p3d_TextureEmission[1], p3d_TextureNormal[1];
uniform struct { vec4 baseColor; vec4 emission; } p3d_Material;
in vec2 uv;
in vec3 rest_position, rest_normal, world_position, world_normal;
out vec4 p3d_FragColor;

@READER@

void main() {
    vec3 flat_normal = cross(dFdx(world_position), dFdy(world_position));  // it faces the camera
    bool front = dot(flat_normal, world_normal) >= 0.0;
    dt_query q = dt_pixel_query(dt_object, dt_filter, rest_position, rest_normal, front);
    vec3 normal = normalize(front ? world_normal : -world_normal);
    dt_surface s = dt_pixel_surface(dt_object, q);
#if DT_READS_ADAPTIVE
    vec4 own = p3d_Material.baseColor * texture(p3d_TextureModulate[0], uv);
    vec3 glow = p3d_Material.emission.rgb * texture(p3d_TextureEmission[0], uv).rgb;
    if (!dt_has(s, DT_SHOW_BASE_COLOR)) {
        s.color = own.rgb;
        s.alpha = own.a;
        s.emission = glow;
    }
    // A tangent frame from how the UVs change across the pixel. With no normal map, the texture may be white.
    vec3 up = normalize(world_normal), bend = 2.0 * texture(p3d_TextureNormal[0], uv).xyz - 1.0;
    vec3 px = cross(dFdy(world_position), up), py = cross(up, dFdx(world_position));
    vec2 du = dFdx(uv), dv = dFdy(uv);
    vec3 tilt = bend.x * dt_normalized(px * du.x + py * dv.x) + bend.y * dt_normalized(px * du.y + py * dv.y);
    vec3 bent = min(bend.x, bend.y) > 0.99 ? normal : normalize(tilt + bend.z * normal);
    s.light = dt_pixel_light(s, q, world_position, normal, bent);
#endif
    vec4 color = dt_pixel_preview(s, q, dt_shown, world_position, normal);
    if (color.a < 0.5) discard;
    vec3 curve = 1.055 * pow(max(color.rgb, 0.0), vec3(1.0 / 2.4)) - 0.055;
    p3d_FragColor = vec4(mix(12.92 * color.rgb, curve, step(0.0031308, color.rgb)), 1.0);
}
