// The light of a lighting bake: soft light from its cells, and sharp lamps from their shadow maps.
//
//   s.light = dt_soft_light(s, shading_normal_in_the_grid);
//   s.light += dt_sharp_light(lamps, lamp_shadows, world_position, world_normal, shading_normal);

// The stored light, turned toward a shading normal. Any other bake's light stays as it is.
DT_FN dt_vec3 dt_soft_light(dt_surface s, dt_vec3 normal) {
    dt_vec3 gradient = dt_scaled(dt_moved(s.light_gradient, dt_splat(0.5f), -1.0f), DT_GRADIENT_RANGE);
    return dt_scaled(s.light, dt_max(1.0f + dt_dot(gradient, dt_moved(normal, s.light_normal, -1.0f)), 0.0f));
}

// All in Blender's world. `normal` is the mesh's own, and biases the shadows.
DT_FN dt_vec3 dt_sharp_light(dt_buffer lamps, dt_buffer shadows, dt_vec3 position, dt_vec3 normal, dt_vec3 shading_normal) {
    dt_vec3 total = dt_splat(0.0f);
    for (uint n = 0u; n < dt_word(shadows, 0u); n++) {
        uint light = dt_word(shadows, 1u + n);
        uint lamp = n * DT_LAMP_SIZE;
        dt_vec3 toward = dt_toward_eye(shadows, light + DT_LIGHT_VIEWS, position);
        float radius = dt_real(lamps, lamp + DT_LAMP_RADIUS);
        float share = dt_max(dt_dot(dt_normalized(toward), shading_normal), 0.0f) / dt_max(dt_dot(toward, toward), radius * radius + 1e-12f);
        float cosine = -dt_dot(dt_normalized(toward), dt_vector(shadows, light + DT_LIGHT_CONE));
        float blend = dt_real(lamps, lamp + DT_LAMP_BLEND);
        float inside = dt_clamp((cosine - dt_real(shadows, light + DT_LIGHT_CONE + 3u)) * blend, 0.0f, 1.0f);
        if (blend > 0.0f) share *= inside * inside * (3.0f - 2.0f * inside);
        if (dt_real(lamps, lamp + DT_LAMP_IS_FLAT) > 0.0f) share *= dt_max(cosine, 0.0f);
        if (share > 0.0f) share *= dt_soft_visibility(shadows, n, position, normal, radius);
        total = dt_moved(total, dt_vector(lamps, lamp + DT_LAMP_INTENSITY), share);
    }
    return total;
}
