// Godot's world has Y up, and Blender's has Z up. This holds for a level at the origin.
vec3 dt_blender(vec3 v) { return vec3(v.x, -v.z, v.y); }

// The Compatibility renderer takes colours as sRGB, which it undoes with this cubic.
vec3 dt_for_renderer(vec3 color) {
#if CURRENT_RENDERER == RENDERER_COMPATIBILITY
    vec3 x = pow(max(color, vec3(1e-9)), vec3(0.45));
    for (int n = 0; n < 3; n++) {
        x -= (x * (x * (x * 0.305306011 + 0.682171111) + 0.012522878) - color) / (x * (x * 0.915918033 + 1.364342222) + 0.012522878);
    }
    return x;
#else
    return color;
#endif
}
