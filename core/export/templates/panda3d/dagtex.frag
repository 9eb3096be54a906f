#version 330
// SPDX-License-Identifier: MIT

uniform int dt_object, dt_group, dt_both_sides, dt_shown, dt_filter;
uniform vec2 dt_gloss;  // specular and transmission

uniform sampler2D p3d_TextureModulate[1], p3d_TextureEmission[1], p3d_TextureNormal[1], p3d_TextureSelector[1];
uniform struct { vec4 baseColor; vec4 emission; float roughness; float metallic; } p3d_Material;
uniform mat4 p3d_ViewMatrixInverse;
in vec2 uv;
in vec4 tint, in_grid;
in vec3 grid_normal, world_position, world_normal;
out vec4 p3d_FragColor;

// FLAGS
@READER@

vec4 shaded_mesh(vec3 eye) {
    vec3 dx = dFdx(world_position), dy = dFdy(world_position);
    bool is_front = dot(cross(dx, dy), world_normal) >= 0.0;  // that product faces the camera
    dt_pixel px = dt_pixel_at(world_position, dx, dy, is_front ? world_normal : -world_normal, eye, 1.0);
    px = dt_on_object(px, dt_object, in_grid.xyz, dFdx(in_grid.xyz), dFdy(in_grid.xyz), grid_normal, is_front, dt_both_sides != 0);
    px.q.kind = dt_filter;
    px.q.part = int(floor(in_grid.w + 0.5));
    px.group = dt_group;
    vec4 color = tint * p3d_Material.baseColor * texture(p3d_TextureModulate[0], uv);
    vec3 glow = p3d_Material.emission.rgb * texture(p3d_TextureEmission[0], uv).rgb, orm = texture(p3d_TextureSelector[0], uv).rgb;
    dt_finish own = dt_finish(color.rgb, color.a, glow, p3d_Material.roughness * orm.g, p3d_Material.metallic * orm.b, dt_gloss.x, dt_gloss.y);
    // A tangent frame from how the UVs change across the pixel. With no normal map, the texture may be white.
    vec3 up = normalize(world_normal), bend = 2.0 * texture(p3d_TextureNormal[0], uv).xyz - 1.0;
    vec3 across = cross(dy, up), along = cross(up, dx);
    vec2 du = dFdx(uv), dv = dFdy(uv);
    vec3 tilt = bend.x * dt_normalized(across * du.x + along * dv.x) + bend.y * dt_normalized(across * du.y + along * dv.y);
    if (min(bend.x, bend.y) < 0.99) px.p.shading_normal = normalize(tilt + bend.z * px.p.normal);
    dt_shaded shaded = dt_shade_pixel(px, dt_scene_surface(px.q), own, dt_shown);
    return vec4(shaded.color, shaded.alpha);
}

void main() {
    vec3 eye = p3d_ViewMatrixInverse[3].xyz;
#if DT_IS_SKY
    vec4 color = vec4(dt_scene_sky(world_position - eye), 1.0);
#else
    vec4 color = shaded_mesh(eye);
#endif
    if (color.a < 0.02) discard;
    vec3 curve = 1.055 * pow(max(color.rgb, 0.0), vec3(1.0 / 2.4)) - 0.055;
    p3d_FragColor = vec4(mix(12.92 * color.rgb, curve, step(0.0031308, color.rgb)), color.a);
}
