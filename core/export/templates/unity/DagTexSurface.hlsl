// The passes of DagTex.shader. SPDX-License-Identifier: MIT
#ifdef DAGTEX_MOVING
#define DT_MOVING 1
#endif
#ifndef DAGTEX_BAKED_MATERIAL
#define DT_HAS_BAKED_MATERIAL 0
#endif
#include "Packages/com.unity.render-pipelines.universal/ShaderLibrary/Lighting.hlsl"
#include "Packages/com.unity.render-pipelines.universal/ShaderLibrary/DBuffer.hlsl"
#include "DagTex.hlsl"

float3 _LightDirection, _LightPosition;  // URP sets these for a shadow map
Texture2D baseColorTexture, metallicRoughnessTexture, normalTexture, emissiveTexture;
SamplerState sampler_trilinear_repeat;
float4 baseColorFactor, baseColorTexture_ST, emissiveFactor, dt_gloss;
float roughnessFactor, metallicFactor, normalTexture_scale;
float4x4 dt_to_grid, dt_normal_to_grid;
float4 dt_record;  // whether it has both sides, its light group, and whether its pose is carried

struct Corner {
    float3 position : POSITION;
    float3 normal : NORMAL;
    float4 tangent : TANGENT;
    float4 color : COLOR;
    float2 uv : TEXCOORD0;
    float2 rest_xy : TEXCOORD2;
    float2 rest_z_part : TEXCOORD3;
    float2 normal_xy : TEXCOORD4;
    float2 normal_z : TEXCOORD5;
};

struct Varying {
    float4 on_screen : SV_POSITION;
    float4 color : COLOR;
    float2 uv : TEXCOORD0;
    float3 position : TEXCOORD1;
    float3 normal : TEXCOORD2;
    float4 tangent : TEXCOORD3;
    float4 in_grid : TEXCOORD4;
    float3 grid_normal : TEXCOORD5;
};

// glTFast flips each v.
float4 Carried(float2 first, float2 second) { return float4(first.x, 1.0 - first.y, second.x, 1.0 - second.y); }

Varying Vertex(Corner corner) {
    bool is_carried = dt_record.z > 0.0;
    float4 rest = is_carried ? Carried(corner.rest_xy, corner.rest_z_part) : float4(dt_to_gltf(corner.position), -1.0);
    float3 normal = is_carried ? Carried(corner.normal_xy, corner.normal_z).xyz : dt_to_gltf(corner.normal);
    Varying result;
    result.position = TransformObjectToWorld(corner.position);
    result.on_screen = TransformWorldToHClip(result.position);
    result.normal = TransformObjectToWorldNormal(corner.normal);
    result.tangent = float4(TransformObjectToWorldDir(corner.tangent.xyz, false), corner.tangent.w * GetOddNegativeScale());
    result.color = corner.color;
    result.uv = corner.uv * baseColorTexture_ST.xy + baseColorTexture_ST.zw;
    result.in_grid = float4(mul(dt_to_grid, float4(rest.xyz, 1.0)).xyz, rest.w);
    result.grid_normal = mul((float3x3)dt_normal_to_grid, normal);
    return result;
}

Varying ShadowVertex(Corner corner) {
    Varying v = Vertex(corner);
#ifdef _CASTING_PUNCTUAL_LIGHT_SHADOW
    float3 to_light = normalize(_LightPosition - v.position);
#else
    float3 to_light = _LightDirection;
#endif
    v.on_screen = ApplyShadowClamping(TransformWorldToHClip(ApplyShadowBias(v.position, v.normal, to_light)));
    return v;
}

float4 CutOutColor(Varying v) {
    float4 color = v.color * baseColorFactor * baseColorTexture.Sample(sampler_trilinear_repeat, v.uv);
#ifdef DAGTEX_CUTS_OUT
    clip(color.a - dt_gloss.z);
#endif
    return color;
}

float4 Depth(Varying v) : SV_Target {
    CutOutColor(v);
    return v.on_screen.zzzz;
}

float4 DepthNormals(Varying v, bool is_front : SV_IsFrontFace) : SV_Target {
    CutOutColor(v);
    return float4(normalize(v.normal) * (is_front ? 1.0 : -1.0), 0.0);
}

// Unity's own lights. The one that stands for the baked sun gives its shadow alone.
float3 EngineLights(InputData inputData, dt_finish own, Light main_light, bool is_baked_sun) {
    BRDFData brdf;
    half alpha = 1.0;
    InitializeBRDFData(own.color * (1.0 - own.transmission), own.metallic, half3(0.0, 0.0, 0.0), 1.0 - own.roughness, alpha, brdf);
    float3 normal = inputData.normalWS, to_eye = inputData.viewDirectionWS;
    float3 total = LightingPhysicallyBased(brdf, main_light, normal, to_eye) * (is_baked_sun ? 0.0 : 1.0);
#if defined(_ADDITIONAL_LIGHTS) || defined(_FORWARD_PLUS) || defined(_CLUSTER_LIGHT_LOOP)
    half4 no_mask = half4(1.0, 1.0, 1.0, 1.0);
#if defined(_FORWARD_PLUS) || defined(_CLUSTER_LIGHT_LOOP)
    for (uint n = 0u; n < min(URP_FP_DIRECTIONAL_LIGHTS_COUNT, MAX_VISIBLE_LIGHTS); n++) {
        total += LightingPhysicallyBased(brdf, GetAdditionalLight(n, inputData.positionWS, no_mask), normal, to_eye);
    }
#endif
    uint count = GetAdditionalLightsCount();
    LIGHT_LOOP_BEGIN(count)
        total += LightingPhysicallyBased(brdf, GetAdditionalLight(lightIndex, inputData.positionWS, no_mask), normal, to_eye);
    LIGHT_LOOP_END
#endif
    return total;
}

float4 Fragment(Varying v, bool is_front : SV_IsFrontFace) : SV_Target {
    float4 color = CutOutColor(v);
#ifdef _DBUFFER
    half3 painted = color.rgb;
    ApplyDecalToBaseColor(v.on_screen, painted);
    color.rgb = painted;
#endif
    float3 orm = metallicRoughnessTexture.Sample(sampler_trilinear_repeat, v.uv).rgb;
    float3 glow = emissiveFactor.rgb * emissiveTexture.Sample(sampler_trilinear_repeat, v.uv).rgb;
    dt_finish own = {color.rgb, color.a, glow, roughnessFactor * orm.g, metallicFactor * orm.b, dt_gloss.x, dt_gloss.y};
    float3 bend = UnpackNormalScale(normalTexture.Sample(sampler_trilinear_repeat, v.uv), normalTexture_scale);
    float3 up = normalize(v.normal), along = dt_normalized(v.tangent.xyz);
    float side = is_front ? 1.0 : -1.0;
    float3 bent = normalize(along * bend.x + cross(up, along) * v.tangent.w * bend.y + up * bend.z);
    DagTexPixel pixel = {v.position, side * up, side * bent, GetWorldSpaceNormalizeViewDir(v.position),
                         v.grid_normal, v.in_grid, is_front, dt_record.x > 0.0, (int)dt_record.y};
    InputData inputData = (InputData)0;
    inputData.positionWS = v.position;
    inputData.normalWS = pixel.shading_normal;
    inputData.viewDirectionWS = pixel.to_eye;
    inputData.normalizedScreenSpaceUV = GetNormalizedScreenSpaceUV(v.on_screen);
    Light main_light = GetMainLight(TransformWorldToShadowCoord(v.position), v.position, half4(1.0, 1.0, 1.0, 1.0));
    bool is_baked_sun = dt_sun.w > 0.0 && dot(main_light.direction, dt_sun.xyz) > 0.9995;
    float4 shaded = DagTexShadeInSun(pixel, own, is_baked_sun ? main_light.shadowAttenuation : 1.0);
    float occlusion = GetScreenSpaceAmbientOcclusion(inputData.normalizedScreenSpaceUV).indirectAmbientOcclusion;
    float3 lit = lerp(own.emission, shaded.rgb, occlusion) + EngineLights(inputData, own, main_light, is_baked_sun);
    return float4(MixFog(lit, InitializeInputDataFog(float4(v.position, 1.0), 0.0)), shaded.a);
}
