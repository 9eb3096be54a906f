// The baked world, as a skybox. SPDX-License-Identifier: MIT
Shader "DagTex/Sky"
{
    SubShader
    {
        Tags { "Queue" = "Background" "PreviewType" = "Skybox" }
        Cull Off
        ZWrite Off
        Pass
        {
            HLSLPROGRAM
            #pragma target 4.5
            #pragma vertex Vertex
            #pragma fragment Fragment
            #include "Packages/com.unity.render-pipelines.universal/ShaderLibrary/Core.hlsl"
            #include "DagTex.hlsl"

            struct Varying {
                float4 on_screen : SV_POSITION;
                float3 ahead : TEXCOORD0;
            };

            Varying Vertex(float3 position : POSITION) {
                Varying result = {TransformWorldToHClip(TransformObjectToWorld(position)), position};
                return result;
            }

            float4 Fragment(Varying v) : SV_Target { return float4(dt_scene_sky(dt_to_blender(v.ahead)), 1.0); }
            ENDHLSL
        }
    }
}
