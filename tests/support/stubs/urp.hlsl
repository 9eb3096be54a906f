// Stand-ins for what the shaders use of URP's Core.hlsl.
float3 TransformObjectToWorld(float3 position) { return position; }
float3 TransformObjectToWorldNormal(float3 normal) { return normal; }
float3 TransformObjectToWorldDir(float3 direction, bool normalizes) { return direction; }
float4 TransformWorldToHClip(float3 position) { return float4(position, 1); }
float3 GetWorldSpaceNormalizeViewDir(float3 position) { return position; }
float GetOddNegativeScale() { return 1; }
float3 UnpackNormalScale(float4 stored, float scale) { return stored.xyz * scale; }
