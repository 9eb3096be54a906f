// Stand-ins for what the shaders use of URP's shader library.
float3 TransformObjectToWorld(float3 position) { return position; }
float3 TransformObjectToWorldNormal(float3 normal) { return normal; }
float3 TransformObjectToWorldDir(float3 direction, bool normalizes) { return direction; }
float4 TransformWorldToHClip(float3 position) { return float4(position, 1); }
float3 GetWorldSpaceNormalizeViewDir(float3 position) { return position; }
float GetOddNegativeScale() { return 1; }
float3 UnpackNormalScale(float4 stored, float scale) { return stored.xyz * scale; }
#define URP_FP_DIRECTIONAL_LIGHTS_COUNT 1u
#define MAX_VISIBLE_LIGHTS 256u
#define LIGHT_LOOP_BEGIN(count) for (uint lightIndex = 0u; lightIndex < count; lightIndex++) {
#define LIGHT_LOOP_END }
struct Light { half3 direction; half shadowAttenuation; };
struct BRDFData { half3 diffuse; };
struct InputData { float3 positionWS, normalWS, viewDirectionWS; float2 normalizedScreenSpaceUV; };
struct AmbientOcclusionFactor { half indirectAmbientOcclusion; };
void InitializeBRDFData(half3 albedo, half metallic, half3 specular, half smoothness, inout half alpha, out BRDFData brdf) { brdf.diffuse = albedo; }
half3 LightingPhysicallyBased(BRDFData brdf, Light light, half3 normal, half3 view) { return brdf.diffuse; }
Light GetMainLight(float4 shadowCoord, float3 position, half4 shadowMask) { return (Light)0; }
Light GetAdditionalLight(uint index, float3 position, half4 shadowMask) { return (Light)0; }
int GetAdditionalLightsCount() { return 1; }
float4 TransformWorldToShadowCoord(float3 position) { return float4(position, 1); }
float3 ApplyShadowBias(float3 position, float3 normal, float3 lightDirection) { return position; }
float4 ApplyShadowClamping(float4 onScreen) { return onScreen; }
float2 GetNormalizedScreenSpaceUV(float4 onScreen) { return onScreen.xy; }
AmbientOcclusionFactor GetScreenSpaceAmbientOcclusion(float2 uv) { return (AmbientOcclusionFactor)1; }
void ApplyDecalToBaseColor(float4 onScreen, inout half3 color) {}
float InitializeInputDataFog(float4 position, float vertexFog) { return vertexFog; }
half3 MixFog(half3 color, half fog) { return color; }
