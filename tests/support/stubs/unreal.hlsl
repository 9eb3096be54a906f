// Stand-ins for what Unreal gives the Custom node.
struct FMaterialPixelParameters { float TwoSidedSign; float3x3 TangentToWorld; float3 CameraVector; };
FMaterialPixelParameters Parameters;
Texture2D Words, BaseColorTexture, MetallicRoughnessTexture, EmissiveTexture, NormalTexture;
SamplerState BaseColorTextureSampler, MetallicRoughnessTextureSampler, EmissiveTextureSampler, NormalTextureSampler;
float Opacity, EmissiveStrength, RoughnessFactor, MetallicFactor, Specular, Transmission;
float2 UV, Part;
float3 BaseColorFactor, EmissiveFactor, RestPosition, RestNormal, Position;
float4 Tint, Record, Row0, Row1, Row2, Place;
static float Alpha, LitRoughness, LitMetallic, LitSpecular;
static float3 LitColor, LitNormal;
float4 Texture2DSample(Texture2D image, SamplerState state, float2 uv) { return image.Sample(state, uv); }
float4 UnpackNormalMap(float4 stored) { return stored; }
