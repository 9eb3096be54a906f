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
            #pragma multi_compile _ _MAIN_LIGHT_SHADOWS _MAIN_LIGHT_SHADOWS_CASCADE
            #pragma multi_compile _ _ADDITIONAL_LIGHTS
            #pragma multi_compile _ _FORWARD_PLUS _CLUSTER_LIGHT_LOOP
            #pragma multi_compile_fragment _ _ADDITIONAL_LIGHT_SHADOWS
            #pragma multi_compile_fragment _ _SHADOWS_SOFT
            #pragma multi_compile_fragment _ _SCREEN_SPACE_OCCLUSION
            #pragma multi_compile_fragment _ _DBUFFER_MRT1 _DBUFFER_MRT2 _DBUFFER_MRT3
            #pragma multi_compile_fog
            #include "DagTexSurface.hlsl"
            ENDHLSL
        }
        Pass
        {
            Tags { "LightMode" = "ShadowCaster" }
            ColorMask 0
            HLSLPROGRAM
            #pragma target 4.5
            #pragma vertex ShadowVertex
            #pragma fragment Depth
            #pragma multi_compile_local _ DAGTEX_CUTS_OUT
            #pragma multi_compile_vertex _ _CASTING_PUNCTUAL_LIGHT_SHADOW
            #include "DagTexSurface.hlsl"
            ENDHLSL
        }
        Pass
        {
            Tags { "LightMode" = "DepthOnly" }
            ColorMask R
            HLSLPROGRAM
            #pragma target 4.5
            #pragma vertex Vertex
            #pragma fragment Depth
            #pragma multi_compile_local _ DAGTEX_CUTS_OUT
            #include "DagTexSurface.hlsl"
            ENDHLSL
        }
        Pass
        {
            Tags { "LightMode" = "DepthNormalsOnly" }
            HLSLPROGRAM
            #pragma target 4.5
            #pragma vertex Vertex
            #pragma fragment DepthNormals
            #pragma multi_compile_local _ DAGTEX_CUTS_OUT
            #include "DagTexSurface.hlsl"
            ENDHLSL
        }
    }
}
