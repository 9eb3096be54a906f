// The bake as inputs to an engine's own lit material, so that its lights, shadows and effects act on top.
//
// A mixed lamp is a real light too. A baked surface still takes it from the bake, whose shadows are finer,
// but keeps up to four such lamps apart, in slots. For each, the engine has a shadow map of moving things alone.
#ifndef DT_HAS_MIXED_LAMPS
#define DT_HAS_MIXED_LAMPS 0
#endif
#ifndef DT_LEAVES_MIXED_LAMPS
#define DT_LEAVES_MIXED_LAMPS 0  // 1 for a surface that their real lights reach
#endif
#if DT_HAS_MIXED_LAMPS
uniform highp sampler2D dt_lamp_states;  // for each sharp lamp: its tint; its slot, or -1, or -2 if it is not mixed
#endif
uniform mat4 dt_to_bake;  // from the engine's world to Blender's, wherever the level stands

struct dt_feed {
    dt_finish finish;
    vec3 normal;  // in Blender's world
    vec3 diffuse;  // the light that the base colour is multiplied by, as a lightmap's is
    vec3 reflected;  // the radiance around the mirrored direction
    vec3 highlights;  // of sharp lamps, as the eye gets them
    mat4 slot_diffuse;  // a column for each slot
    mat4 slot_highlights;
    float entering;  // the share of the light that gloss leaves to the base colour
    float opacity;  // of glass, for an engine that can only blend it
};

dt_feed dt_feed_at(dt_pixel px, dt_surface s, dt_finish own) {
    dt_feed feed;
    own = dt_baked_finish(px, s, own);
    px.p.shading_normal = dt_baked_normal(px, s);
    feed.finish = own;
    feed.normal = px.p.shading_normal;
    feed.slot_diffuse = mat4(0.0);
    feed.slot_highlights = mat4(0.0);
    float shade = dt_scene_shade(px, s);
#if DT_READS_ADAPTIVE
    // Shading is linear in the light, so its response to one unit of each kind serves all lamps.
    dt_finish unlit = dt_finish(own.color, 1.0, vec3(0.0), own.roughness, own.metallic, own.specular, 0.0);
    vec3 face_on = dt_shade_lit(unlit, px.p, dt_lit(vec3(0.0), vec3(0.0), vec3(1.0), vec3(0.0))).color;
    vec3 grazing = dt_shade_lit(unlit, px.p, dt_lit(vec3(0.0), vec3(0.0), vec3(0.0), vec3(1.0))).color;
    feed.opacity = dt_shade_lit(dt_finish(own.color, 1.0, vec3(0.0), own.roughness, own.metallic, own.specular, own.transmission), px.p, dt_unlit()).alpha;
    feed.entering = dt_shade_lit(dt_finish(vec3(1.0), 1.0, vec3(0.0), own.roughness, 0.0, own.specular, 0.0), px.p, dt_unlit()).albedo.x;
    bool has_gloss = DT_MAY_BE_SMOOTH != 0 && own.specular + own.metallic > 0.0;
#if DT_HAS_MIXED_LAMPS && DT_LAMP_COUNT
    dt_lit lit = dt_scene_soft_lit(px, own.roughness, has_gloss);
    feed.highlights = vec3(0.0);
    px.p = dt_on_curve(px);
    uint list = dt_scene_lamps(px.p.position);
    uint index = 0u;
    if (dt_listed_count(list) > 0u) {
        do {
            uint n = dt_listed_lamp(dt_start(DT_LAMPS), list, index);
            vec4 state = texelFetch(dt_lamp_states, ivec2(int(n & 255u), int(n >> 8u)), 0);
#if DT_LEAVES_MIXED_LAMPS
            state = vec4(vec3(float(state.a < -1.5)), -2.0);
#endif
            dt_lit lamp = dt_add_scene_lamp(dt_unlit(), n, px.p, own.roughness, state.rgb);
            vec3 highlights = face_on * lamp.highlight + grazing * lamp.edge_highlight;
            vec4 slot = vec4(equal(vec4(state.a), vec4(0.0, 1.0, 2.0, 3.0)));
            feed.slot_diffuse += outerProduct(vec4(shade * lamp.diffuse, 0.0), slot);
            feed.slot_highlights += outerProduct(vec4(highlights, 0.0), slot);
            lit.diffuse += float(state.a < 0.0) * lamp.diffuse;
            feed.highlights += float(state.a < 0.0) * highlights;
        } while (++index < dt_listed_count(list));
    }
#else
    dt_lit lit = dt_scene_lit(px, own.roughness, has_gloss);
    feed.highlights = face_on * lit.highlight + grazing * lit.edge_highlight;
#endif
    feed.diffuse = shade * lit.diffuse;
    feed.reflected = lit.reflected;
#else
    feed.diffuse = shade * dt_diffuse_light(s);
    feed.reflected = vec3(0.0);
    feed.highlights = vec3(0.0);
    feed.entering = 1.0;
    feed.opacity = 1.0;
#endif
    return feed;
}

// What a clear coat reflects of the bake.
vec3 dt_coat_light(dt_pixel px, float roughness) {
#if DT_READS_ADAPTIVE
    px.p.shading_normal = px.p.normal;
    return dt_shade_lit(dt_finish(vec3(0.0), 1.0, vec3(0.0), roughness, 0.0, 0.04, 0.0), px.p, dt_scene_lit(px, roughness, true)).color;
#else
    return vec3(0.0);
#endif
}
