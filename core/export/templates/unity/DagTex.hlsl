// DagTex for DagTex.shader, or for a Shader Graph custom function. SPDX-License-Identifier: MIT
#ifndef DAGTEX_INCLUDED
#define DAGTEX_INCLUDED

Texture2D<float4> dt_words;  // DagTexImporter sets these
Texture2D<float4> dt_atlas;
Texture2D<float4> dt_map_atlas;
SamplerState dt_linear_clamp;  // Unity reads its settings from its name
float dt_object;
float4x4 dt_to_object;
float4x4 dt_from_world;  // to the level's space, less the identity, so that unset it is at the origin
float4 dt_sun;  // toward it in Unity's world, and one more than its number among the sharp lamps
float4 dt_tints[16];
#define DT_TINT(group) dt_tints[group].xyz

@READER@

// Unity's glTF importers mirror X.
float3 dt_to_gltf(float3 v) { return float3(-v.x, v.y, v.z); }
float3 dt_to_bake(float3 v, float is_position) {
    v += mul(dt_from_world, float4(v, is_position)).xyz;
    return float3(-v.x, -v.z, v.y);
}
float3 dt_to_blender(float3 direction) { return normalize(dt_to_bake(direction, 0.0)); }

// A pixel in Unity's world. `normal` faces the eye, and `in_grid.w` is the part of a split object.
struct DagTexPixel {
    float3 position, normal, shading_normal, to_eye, grid_normal;
    float4 in_grid;
    bool is_front, both_sides;
    int group;
};

// `own` gets the maps that were baked. `sun_seen` is how much of the sun no moving thing hides.
float4 DagTexShadeInSun(DagTexPixel pixel, inout dt_finish own, float sun_seen) {
    float3 position = dt_to_bake(pixel.position, 1.0), grid = pixel.in_grid.xyz;
    dt_pixel px = dt_pixel_at(position, ddx(position), ddy(position), dt_to_blender(pixel.normal), dt_to_blender(pixel.to_eye), 0.0);
    px = dt_on_object(px, (int)dt_object, grid, ddx(grid), ddy(grid), pixel.grid_normal, pixel.is_front, pixel.both_sides);
    px.p.shading_normal = dt_to_blender(pixel.shading_normal);
    px.q.part = (int)floor(pixel.in_grid.w + 0.5);
    px.group = pixel.group;
    dt_surface s = dt_scene_surface(px.q);
    dt_shaded shaded = dt_shade_pixel(px, s, own, DT_SHOW_COMBINED);
    own = dt_baked_finish(px, s, own);
#if DT_READS_ADAPTIVE && DT_LAMPS >= 0
    if (dt_sun.w > 0.0 && sun_seen < 1.0) {
        dt_finish unlit = own;
        unlit.emission = float3(0.0, 0.0, 0.0);
        px.p.shading_normal = dt_baked_normal(px, s);
        dt_lit hidden = dt_add_scene_lamp(dt_unlit(), (uint)dt_sun.w - 1u, px.p, own.roughness, dt_splat(1.0 - sun_seen));
        shaded.color = max(shaded.color - dt_shade_lit(unlit, px.p, hidden).color, 0.0);
    }
#endif
    return float4(shaded.color, shaded.alpha);
}

float4 DagTexShade(DagTexPixel pixel, dt_finish own) { return DagTexShadeInSun(pixel, own, 1.0); }

// Position and Normal are in object space. Light is 1 where none was baked.
void DagTex_float(float3 Position, float3 Normal, out float3 BaseColor, out float Alpha,
                  out float3 BakedNormal, out float3 ORM, out float3 Emission, out float3 Light) {
    dt_surface s = dt_plain_surface();
    BakedNormal = Normal;
#if DT_TEXTURES >= 0
    float3 position = mul(dt_to_object, float4(dt_to_gltf(Position), 1.0)).xyz;
    float3 normal = mul((float3x3)dt_to_object, dt_to_gltf(Normal));
    dt_query q = dt_query_at((uint)DT_TEXTURES, (uint)dt_object, position, normal);
    q.dx = ddx(q.position);
    q.dy = ddy(q.position);
    s = dt_scene_surface(q);
#if DT_READS_ADAPTIVE
    s.light = dt_surface_light((uint)DT_TEXTURES, q, q.normal, q.normal).light;
#endif
    if (dt_has(s, DT_SHOW_NORMAL)) BakedNormal = dt_to_gltf(normalize(mul(s.normal, (float3x3)dt_to_object)));
#endif
    dt_material m = dt_engine_material(s, 1.0);
    BaseColor = m.albedo;
    Alpha = m.alpha;
    ORM = float3(m.occlusion, m.roughness, m.metallic);
    Emission = s.emission;  // without the baked light, which has an output of its own
    Light = s.light;
}

// Position and Normal are in world space. With a lighting bake, add this to DagTex's Light.
void DagTexSharpLight_float(float3 Position, float3 Normal, out float3 Light) {
    Light = float3(0.0, 0.0, 0.0);
#if DT_LAMPS >= 0
    Light = dt_sharp_light((uint)DT_LAMPS, (uint)DT_LAMP_SHADOWS, dt_to_bake(Position, 1.0), dt_to_blender(Normal), dt_to_blender(Normal));
#endif
}

// Position and Normal are in world space. Index counts the lights of dagtex.json.
void DagTexShadow_float(float3 Position, float3 Normal, float Index, out float Visibility) {
    Visibility = 1.0;
#if DT_SHADOWS >= 0
    Visibility = dt_visibility((uint)DT_SHADOWS, (uint)Index, 0u, dt_to_bake(Position, 1.0), dt_to_blender(Normal), 3, 0.0);
#endif
}
#endif
