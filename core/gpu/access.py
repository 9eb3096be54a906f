"""The shader code by which the reader gets at a buffer's textures: its words, and its atlases."""

WORD_ACCESS = """uint dt_word(uint start, uint at) {{
    int x = int((start + at) & ((1u << DT_ROW_SHIFT) - 1u));
    int y = int((start + at) >> DT_ROW_SHIFT);
    {fetch}
}}
"""
TEXEL_ACCESS = """#define DT_OWN_TEXEL
{four} dt_texel(uint start, uint at) {{
    int x = int(((start + at) & ((1u << DT_ROW_SHIFT) - 1u)) >> 2u);
    int y = int((start + at) >> DT_ROW_SHIFT);
    {fetch}
}}
uint dt_word(uint start, uint at) {{
    {four} texel = dt_texel(start, at);
    return texel[int((start + at) & 3u)];
}}
"""
FILTERS = {
    "glsl": """#define DT_OWN_FILTER
vec3 dt_filtered(uint start, uint link, float x, float y) {
    vec2 uv = vec2(x, y) * (1.0 / vec2(DT_ATLAS_WIDTH, DT_ATLAS_HEIGHT));
    return textureLod(dt_atlas, uv, 0.0).rgb;
}
""",
    "hlsl": """#define DT_OWN_FILTER
float3 dt_filtered(uint start, uint link, float x, float y) {
    float2 uv = float2(x / DT_ATLAS_WIDTH, y / DT_ATLAS_HEIGHT);
    return dt_atlas.SampleLevel(dt_linear_clamp, uv, 0.0).rgb;
}
""",
}
MAP_FILTERS = {
    "glsl": """#define DT_OWN_MAP_FILTER
vec3 dt_filtered_map(uint start, float x, float y) {
    return textureLod(dt_map_atlas, vec2(x, y) / vec2(textureSize(dt_map_atlas, 0)), 0.0).rgb;
}
""",
    "hlsl": """#define DT_OWN_MAP_FILTER
float3 dt_filtered_map(uint start, float x, float y) {
    float width, height;
    dt_map_atlas.GetDimensions(width, height);
    return dt_map_atlas.SampleLevel(dt_linear_clamp, float2(x / width, y / height), 0.0).rgb;
}
""",
}
