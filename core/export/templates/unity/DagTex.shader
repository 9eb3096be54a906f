// A mesh under the bake, for URP. Its properties are named as glTFast's are. SPDX-License-Identifier: MIT
Shader "DagTex/Surface"
{
    Properties
    {
        [MainColor] baseColorFactor ("Base Colour", Color) = (1, 1, 1, 1)
        [MainTexture] baseColorTexture ("Base Colour Map", 2D) = "white" {}
        roughnessFactor ("Roughness", Range(0, 1)) = 1
        metallicFactor ("Metallic", Range(0, 1)) = 0
        metallicRoughnessTexture ("Metallic-Roughness Map", 2D) = "white" {}
        normalTexture ("Normal Map", 2D) = "bump" {}
        normalTexture_scale ("Normal Strength", Float) = 1
        [HDR] emissiveFactor ("Emission", Color) = (0, 0, 0, 1)
        emissiveTexture ("Emission Map", 2D) = "white" {}
        dt_gloss ("Specular, Transmission, Cutoff", Vector) = (0.04, 0, 0, 0)
        [HideInInspector] dt_source ("", Float) = 1
        [HideInInspector] dt_target ("", Float) = 0
        [HideInInspector] dt_writes_depth ("", Float) = 1
    }
    SubShader
    {
        Tags { "RenderPipeline" = "UniversalPipeline" "DisableBatching" = "True" }
        Cull Off
        Pass
        {
            Tags { "LightMode" = "UniversalForwardOnly" }
            Blend [dt_source] [dt_target]
            ZWrite [dt_writes_depth]
            HLSLPROGRAM
            #pragma target 4.5
            #pragma vertex Vertex
            #pragma fragment Fragment
            #pragma multi_compile_local _ DAGTEX_MOVING
            #pragma multi_compile_local _ DAGTEX_BAKED_MATERIAL
            #pragma multi_compile_local _ DAGTEX_CUTS_OUT
            #ifdef DAGTEX_MOVING
            #define DT_MOVING 1
            #endif
            #ifndef DAGTEX_BAKED_MATERIAL
            #define DT_HAS_BAKED_MATERIAL 0
            #endif
            #include "Packages/com.unity.render-pipelines.universal/ShaderLibrary/Core.hlsl"
            #include "DagTex.hlsl"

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

            float4 Fragment(Varying v, bool is_front : SV_IsFrontFace) : SV_Target {
                float4 color = v.color * baseColorFactor * baseColorTexture.Sample(sampler_trilinear_repeat, v.uv);
                #ifdef DAGTEX_CUTS_OUT
                clip(color.a - dt_gloss.z);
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
                return DagTexShade(pixel, own);
            }
            ENDHLSL
        }
        UsePass "Universal Render Pipeline/Unlit/DepthOnly"
    }
}
