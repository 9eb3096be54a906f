// A standard material under the bake. materials.gd puts its flags and the reader before this text.
// SPDX-License-Identifier: MIT
render_mode cull_disabled, diffuse_lambert, specular_occlusion_disabled;
#if DT_BLENDS
render_mode depth_prepass_alpha;
#endif
#if DT_IS_PIXELATED
#define DT_MAP_FILTER filter_nearest_mipmap
#else
#define DT_MAP_FILTER filter_linear_mipmap
#endif

uniform vec4 own_color : source_color;
uniform vec3 own_glow;
uniform vec3 own_glow_factor;
uniform vec4 own_finish;  // roughness, metallic, specular and transmission
uniform vec4 own_roughness_channel;
uniform vec4 own_metallic_channel;
uniform vec2 own_coat;  // a weight and a roughness
uniform vec3 own_backlight : source_color;
uniform vec2 own_rim;  // a weight and a tint
uniform vec4 own_uv_place;  // a scale and an offset
uniform float own_normal_strength;
uniform float own_cutoff;
uniform bool own_has_vertex_colors;
uniform sampler2D own_color_map : source_color, hint_default_white, DT_MAP_FILTER;
#if DT_HAS_SHEEN
uniform float own_sheen[8];  // its colour, and its albedo at five cosines from 0 to 1
#endif
#if DT_HAS_GLOW_MAP
uniform sampler2D own_glow_map : source_color, DT_MAP_FILTER;
#endif
#if DT_HAS_ROUGHNESS_MAP
uniform sampler2D own_roughness_map : DT_MAP_FILTER;
#endif
#if DT_HAS_METALLIC_MAP
uniform sampler2D own_metallic_map : DT_MAP_FILTER;
#endif
#if DT_HAS_NORMAL_MAP
uniform sampler2D own_normal_map : hint_normal, DT_MAP_FILTER;
#endif

#if DT_HAS_MIXED_LAMPS
uniform vec2 dt_tone = vec2(1.0, 0.0);  // the exposure, and whether bright colours are compressed
varying mat4 dt_slot_diffuse;
varying mat4 dt_slot_highlights;
varying vec3 dt_unshadowed;  // the colour before any light with a shadow is added
varying vec3 dt_albedo;
varying float dt_specular;
#endif

vec4 dt_linear(vec4 color) {
#if CURRENT_RENDERER == RENDERER_COMPATIBILITY
    color.rgb = mix(color.rgb / 12.92, pow((color.rgb + 0.055) / 1.055, vec3(2.4)), step(0.04045, color.rgb));
#endif
    return color;
}

void vertex() {
#if DT_CARRIED
    DT_REST_POSE(CUSTOM0.xyz, CUSTOM0.w, CUSTOM1.xyz)
#else
    DT_BAKED_VERTEX
#endif
    UV = UV * own_uv_place.xy + own_uv_place.zw;
}

void fragment() {
    vec4 color = dt_linear(own_color) * dt_linear(texture(own_color_map, UV)) * (own_has_vertex_colors ? COLOR : vec4(1.0));
#if DT_CUTS_OUT
    if (color.a < own_cutoff) discard;
#endif
    // Without culling, Godot takes a mirrored object's fronts for backs.
    NORMAL *= dt_mirroring;
    mat4 from_view = dt_to_bake * INV_VIEW_MATRIX;
    dt_pixel px = dt_godot_pixel(from_view, PROJECTION_MATRIX, VERTEX, NORMAL, dt_in_grid, dt_grid_normal, FRONT_FACING == (dt_mirroring > 0.0));
    dt_finish own = dt_finish(color.rgb, color.a, own_glow, own_finish.x, own_finish.y, own_finish.z, own_finish.w);
#if DT_HAS_GLOW_MAP
    own.emission += own_glow_factor * dt_linear(texture(own_glow_map, UV)).rgb;
#endif
#if DT_HAS_ROUGHNESS_MAP
    own.roughness *= dot(texture(own_roughness_map, UV), own_roughness_channel);
#endif
#if DT_HAS_METALLIC_MAP
    own.metallic *= dot(texture(own_metallic_map, UV), own_metallic_channel);
#endif
#if DT_HAS_NORMAL_MAP
    vec2 tilt = 2.0 * texture(own_normal_map, UV).xy - 1.0;
    vec3 sideways = (TANGENT * tilt.x + BINORMAL * tilt.y) * own_normal_strength;
    NORMAL = normalize(sideways + NORMAL * sqrt(max(1.0 - dot(tilt, tilt), 1e-4)));
    px.p.shading_normal = normalize(mat3(from_view) * NORMAL);
#endif
    dt_surface s = dt_scene_surface(px.q);
    dt_feed feed = dt_feed_at(px, s, own);
    own = feed.finish;
#if DT_HAS_SHEEN
    vec4 along = clamp((dot(NORMAL, VIEW) - vec4(0.0, 0.15, 0.4, 0.7)) / vec4(0.15, 0.25, 0.3, 0.3), 0.0, 1.0);
    vec4 rises = vec4(own_sheen[4], own_sheen[5], own_sheen[6], own_sheen[7]) - vec4(own_sheen[3], own_sheen[4], own_sheen[5], own_sheen[6]);
    vec3 fuzz = vec3(own_sheen[0], own_sheen[1], own_sheen[2]) * (own_sheen[3] + dot(along, rises));
    own.color = own.color * max(1.0 - max(fuzz.r, max(fuzz.g, fuzz.b)), 0.0) + fuzz;
#endif
#if DT_HAS_BAKED_MATERIAL
    NORMAL = normalize(feed.normal * mat3(from_view));
#endif
    // Glass is blended, so all that it sends to the eye makes up for its opacity.
    float gain = 1.0 / feed.opacity;
    float diffusing = feed.entering * (1.0 - own.transmission) * gain;
    vec3 glow = own.emission + feed.highlights;
#if DT_HAS_COAT
    glow += own_coat.x * dt_coat_light(px, own_coat.y);
    CLEARCOAT = own_coat.x;
    CLEARCOAT_ROUGHNESS = own_coat.y;
#endif
    ROUGHNESS = own.roughness;
    SPECULAR = sqrt(own.specular / 0.16);
    EMISSION = dt_for_renderer(gain * glow);
#if DT_BY_SCENE_LAMPS
    ALBEDO = dt_for_renderer(own.color * dt_scene_shade(px, s));
    METALLIC = own.metallic;
    AO = s.orm.x * s.ao;
#else
    ALBEDO = dt_for_renderer(own.color * mix(diffusing, 1.0, DT_READS_ADAPTIVE != 0 ? own.metallic : 0.0));
    METALLIC = DT_READS_ADAPTIVE != 0 ? own.metallic : 0.0;
    IRRADIANCE = vec4(feed.diffuse, 1.0);
    RADIANCE = vec4(gain * feed.reflected, 1.0);
#endif
#if DT_HAS_MIXED_LAMPS
    dt_slot_diffuse = feed.slot_diffuse;
    dt_slot_highlights = feed.slot_highlights * gain;
    dt_albedo = own.color * diffusing * (1.0 - own.metallic);
    dt_unshadowed = dt_albedo * feed.diffuse + glow + mix(vec3(own.specular), own.color, own.metallic) * feed.reflected;
    dt_specular = own.specular;
#else
    BACKLIGHT = own_backlight;
    RIM = own_rim.x;
    RIM_TINT = own_rim.y;
#endif
#if DT_BLENDS
    ALPHA = own.alpha * feed.opacity;
#endif
}

#if DT_HAS_MIXED_LAMPS
// GGX and Smith's masking, times the cosine to the light. Fresnel is the caller's.
float dt_lobe(vec3 normal, vec3 halfway, vec3 light, vec3 view, float roughness) {
    float width = max(roughness * roughness, 2e-3);
    float along = dot(normal, halfway);
    float slope = width / (along * along * (width * width - 1.0) + 1.0);
    float facing = max(dot(normal, light), 0.0);
    float seen = max(dot(normal, view), 1e-3);
    return facing * 0.5 * slope * slope / mix(2.0 * facing * seen, facing + seen, width);
}

// The Compatibility renderer adds a light that has a shadow after it has encoded the colour for the
// screen. This is the light whose own encoding is what the sum's would gain.
vec3 dt_as_added(vec3 before, vec3 added) {
    vec3 low = dt_tone.x * before;
    vec3 high = dt_tone.x * (before + added);
    low *= mix(vec3(1.0), 1.17 / (1.0 + low), dt_tone.y);
    high *= mix(vec3(1.0), 1.17 / (1.0 + high), dt_tone.y);
    vec3 gained = 1.055 * (pow(max(high, 8.5e-4), vec3(1.0 / 2.4)) - pow(max(low, 8.5e-4), vec3(1.0 / 2.4)));
    vec3 light = pow((gained + 0.055) / 1.055, vec3(2.4));
    return light / mix(vec3(1.0), max(1.17 - light, 0.05), dt_tone.y) / dt_tone.x;
}

void light() {
    if (SPECULAR_AMOUNT < 0.0) {  // the twin of a mixed lamp; see lamps.gd
        vec4 slot = vec4(equal(vec4(floor(0.5 * log2(-SPECULAR_AMOUNT) + 0.25)), vec4(0.0, 1.0, 2.0, 3.0)));
        vec3 diffuse = (dt_slot_diffuse * slot).rgb;
        vec3 highlights = (dt_slot_highlights * slot).rgb;
#if CURRENT_RENDERER == RENDERER_COMPATIBILITY
        SPECULAR_LIGHT += dt_as_added(dt_unshadowed, ATTENUATION * (dt_albedo * diffuse + highlights));
#else
        DIFFUSE_LIGHT += ATTENUATION * diffuse;
        SPECULAR_LIGHT += ATTENUATION * highlights;
#endif
    } else {
        vec3 arriving = LIGHT_COLOR * ATTENUATION / PI;
        vec3 halfway = normalize(LIGHT + VIEW);
        float facing = max(dot(NORMAL, LIGHT), 0.0);
        float edge = pow(1.0 - clamp(dot(halfway, LIGHT), 0.0, 1.0), 5.0);
        vec3 face_on = mix(vec3(dt_specular), ALBEDO, METALLIC);
        vec3 gloss = mix(face_on, vec3(clamp(50.0 * face_on.g, METALLIC, 1.0)), edge) * dt_lobe(NORMAL, halfway, LIGHT, VIEW, ROUGHNESS);
#if DT_HAS_COAT
        gloss += own_coat.x * mix(0.04, 1.0, edge) * dt_lobe(NORMAL, halfway, LIGHT, VIEW, own_coat.y);
#endif
        float rim = own_rim.x * pow(1.0 - clamp(dot(NORMAL, VIEW), 0.0, 0.999), 16.0 * (1.0 - ROUGHNESS));
        DIFFUSE_LIGHT += arriving * (mix(own_backlight, vec3(1.0), facing) + PI * rim * mix(vec3(1.0), ALBEDO, own_rim.y));
        SPECULAR_LIGHT += arriving * gloss * SPECULAR_AMOUNT;
    }
}
#endif
