"""The viewport's shaders as text, in the GLSL that Blender can also give to Vulkan and Metal.

Metal compiles it as C++, so it has no constructors for structs, and `==` on vectors gives a vector.
Both make a macro of each push constant, so those have a prefix that the reader never uses.
"""

from dataclasses import dataclass, field, replace

from .view_transform import DARKEST, SIDE, STEP

OUTPUT = "out_color"
OWN_TEXTURES = ("own0", "own1", "own2", "own3", "own4")  # colour, alpha, emission, ORM and normal
_SURFACE_VERTEX = """
void main() {
    mat3 turn = mat3(u_row0.xyz, u_row1.xyz, u_row2.xyz);
    vec4 point = vec4(posed_position, 1.0);
    rest_position = position;
    rest_normal = normal;
    world_position = vec3(dot(u_row0, point), dot(u_row1, point), dot(u_row2, point));
    world_normal = inverse(turn) * posed_normal;
#if OWN_MATERIALS
    uvs_a = surface_uvs;
    uvs_b = other_uvs;
    own_tint = tint;
    own_gloss = gloss;
    world_tangent = vec4(tangent.xyz * turn, tangent.w * float(u_choice.w));
#endif
    gl_Position = u_to_clip * point;
    gl_Position.z -= 3e-6 * gl_Position.w;  /* in front of the depth pass */
}
"""
_SURFACE_FRAGMENT = """
/* Blender 4 cannot make mip levels from Python, so they lie side by side in one texture. */
vec3 filtered(sampler2D levels, vec2 uv) {
    ivec2 full = textureSize(levels, 0) / ivec2(2, 1);
    vec2 dx = dFdx(uv) * vec2(full), dy = dFdy(uv) * vec2(full);
    float area = abs(dx.x * dy.y - dx.y * dy.x);
    int level = int(clamp(0.5 * log2(area + 1e-9), 0.0, log2(float(min(full.x, full.y)))) + 0.01);
    ivec2 size = full >> level;
    vec2 place = fract(uv) * vec2(size) - 0.5;
    vec3 total = vec3(0.0);
    for (int n = 0; n < 4; n++) {
        vec2 texel = floor(place) + vec2(n & 1, n >> 1), share = 1.0 - abs(place - texel);
        ivec2 at = (ivec2(texel) + size) % size + ivec2(2 * (full.x - size.x), 0);
        total += share.x * share.y * texelFetch(levels, at, 0).rgb;
    }
    return total;
}

void main() {
    bool front = gl_FrontFacing == (u_choice.w > 0);
    vec4 eye = texelFetch(dt_view, ivec2(0, 0), 0);
    dt_pixel px = dt_pixel_at(world_position, dFdx(world_position), dFdy(world_position),
                              front ? world_normal : -world_normal, eye.xyz, eye.w);
    int index = CHOOSE_INSET(world_position, u_choice.x);
    px.q = dt_pixel_query(index, u_choice.z & 15, rest_position, rest_normal, front);
    if (u_choice.x < 0) px.q.object = DT_ABSENT;
    px.is_front = front;
    px.group = (u_choice.z >> 8) - 1;
    dt_finish own = dt_plain_finish();
#if OWN_MATERIALS
    vec3 bent = filtered(own4, own_gloss.xy), orm = filtered(own3, uvs_b.zw);
    vec3 up = normalize(world_normal), along = dt_normalized(world_tangent.xyz);
    bent = along * bent.x + cross(up, along) * world_tangent.w * bent.y + up * bent.z;
    px.p.shading_normal = normalize(front ? bent : -bent);
    own.color = own_tint * filtered(own0, uvs_a.xy);
    own.alpha = filtered(own1, uvs_a.zw).x;
    own.emission = filtered(own2, uvs_b.xy);
    own.roughness = orm.y;
    own.metallic = orm.z;
    own.specular = own_gloss.z;
    own.transmission = own_gloss.w;
#endif
    dt_shaded shaded = dt_shade_pixel(px, dt_scene_surface(px.q), own, u_choice.y);
    int kept = (u_choice.z >> 4) & 3;  /* 1 for opaque pixels alone, and 2 for the others */
    if (kept != 0 && (shaded.alpha < 0.98) == (kept == 1)) discard;
    out_color = vec4(displayed(shaded.color), kept == 2 ? shaded.alpha : 1.0);
}
"""
_TINTS = "#define DT_TINT(group) texelFetch(dt_view, ivec2(2 + (group), 0), 0).rgb\n"
_AFTER_READER = f"""
#ifdef DT_INSET_WORDS
#define CHOOSE_INSET(position, index) dt_choose_inset(position, index)
#else
#define CHOOSE_INSET(position, index) (index)
#endif

/* Through the view transform. Blender then encodes an overlay as sRGB, so that is undone. */
vec3 displayed(vec3 light) {{
    vec2 view = texelFetch(dt_view, ivec2(1, 0), 0).xy;  /* the exposure; 1 with a table */
    if (view.y == 0.0) return light * view.x;
    vec3 place = log2(max(light * view.x, 0.0) / {DARKEST} + 1.0) / {STEP};
    place = min(place, {SIDE - 1.001});
    vec2 size = vec2({SIDE**2}.0, {SIDE}.0);
    vec2 at = vec2(place.r + floor(place.b) * size.y, place.g) + 0.5;
    vec3 bluer = textureLod(dt_table, (at + vec2(size.y, 0.0)) / size, 0.0).rgb;
    vec3 shown = mix(textureLod(dt_table, at / size, 0.0).rgb, bluer, vec3(fract(place.b)));
    return mix(shown / 12.92, pow((shown + 0.055) / 1.055, vec3(2.4)), step(vec3(0.04045), shown));
}}
"""
_SKY_BODY = "out_color = vec4(displayed(dt_scene_sky(direction)), 1.0);"
_FLAT_VERTEX = """
void main() {
    gl_Position = u_to_clip * vec4(posed_position, 1.0);
    gl_Position.z -= 2e-6 * gl_Position.w;
}
"""
_FLAT_FRAGMENT = "void main() { out_color = u_color; }"
_OUTLINE_FRAGMENT = """
void main() {
    ivec2 here = ivec2(gl_FragCoord.xy), last = textureSize(dt_words, 0) - 1;
    out_color = vec4(0.0);
    for (int n = 0; n < 9; n++) {
        ivec2 near = clamp(here + ivec2(n % 3, n / 3) - 1, ivec2(0), last);
        out_color = max(out_color, texelFetch(dt_words, near, 0));
    }
    if (out_color.a == 0.0 || all(equal(texelFetch(dt_words, here, 0), out_color))) discard;
}
"""
_COPY_FRAGMENT = """
void main() {
    ivec2 here = ivec2(gl_FragCoord.xy) - ivec2(0, u_top);
    if (here.y < 0 || here.y >= textureSize(dt_words, 0).y) discard;
    out_color = texelFetch(dt_words, here, 0);
}
"""
_SCREEN_VERTEX = """
void main() {
    screen = position;
    gl_Position = vec4(position, SCREEN_DEPTH, 1.0);
}
"""
_RAY = """
    vec4 first = u_to_voxels * vec4(screen, -1.0, 1.0);
    vec4 second = u_to_voxels * vec4(screen, 0.0, 1.0);
    vec3 origin = first.xyz / first.w;
    int no_object = CHOOSE_INSET(origin, -1);
    vec3 direction = normalize(second.xyz / second.w - origin);
"""
_VOLUME_BODY = """
    dt_fog fog = dt_volume_march(dt_start(DT_VOLUME), origin, direction, DT_FAR, true);
    out_color = vec4(fog.color, fog.alpha);
"""
_CLOUD_BODY = """
    uint b = dt_start(DT_TEXTURES);
    float width = length(dFdy(origin));
    dt_hit hit = dt_trace(b, uint(u_choice.x), origin, direction, width, length(dFdy(direction)));
    if (hit.away >= DT_FAR) discard;
    dt_query q = dt_query_of_hit(b, uint(u_choice.x), hit);
    q.kind = u_choice.z;
    out_color = vec4(displayed(dt_show(dt_sample_surface(b, q), q, u_choice.y, 1.0)), 1.0);
    /* in front of Blender's own drawing of the points in this cell */
    vec3 point = origin + direction * max(hit.enters - 2.0 * max(hit.pixel, 1.0), 0.0);
    vec4 ahead = second - first;
    float past_near = dot(point * first.w - first.xyz, direction);
#if HAS_DEPTH_OUTPUT
    gl_FragDepth = 0.5 * past_near / dot(ahead.xyz - point * ahead.w, direction);
#endif
"""


@dataclass(frozen=True)
class Program:
    """Each dictionary has Blender's name of a type, by the variable's name."""

    vertex: str
    fragment: str
    inputs: dict[str, str]
    constants: dict[str, str] = field(default_factory=dict)
    varyings: dict[str, str] = field(default_factory=dict)
    samplers: tuple[str, ...] = ("dt_words", "dt_atlas", "dt_view", "dt_table")
    writes_depth: bool = False


def _typed(kind: str, names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), kind)


def surface(reader: str, flags: str) -> Program:
    """`flags` are `#define` lines for the reader, which only a lighting bake has.

    `u_choice` is the object, what is shown, the filter + the pixels kept << 4 + (the light group of
    its emission + 1) << 8, and the sign of the object's scale.
    """
    inputs = _typed("VEC3", "position normal posed_position posed_normal")
    varyings = _typed("VEC3", "rest_position rest_normal world_position world_normal")
    if flags:
        inputs |= _typed("VEC4", "surface_uvs other_uvs tangent gloss") | {"tint": "VEC3"}
        varyings |= _typed("VEC4", "uvs_a uvs_b world_tangent own_gloss") | {"own_tint": "VEC3"}
    constants = {"u_to_clip": "MAT4", **_typed("VEC4", "u_row0 u_row1 u_row2"), "u_choice": "IVEC4"}
    own = f"#define OWN_MATERIALS {bool(flags):d}\n"
    fragment = _TINTS + own + flags + reader + _AFTER_READER + _SURFACE_FRAGMENT
    samplers = Program.samplers + OWN_TEXTURES * bool(flags)
    return Program(own + _SURFACE_VERTEX, fragment, inputs, constants, varyings, samplers)


def _over_screen(
    fragment: str, constants: dict[str, str], depth: float = 0.0, writes_depth: bool = False
) -> Program:
    vertex = f"#define SCREEN_DEPTH {depth}\n{_SCREEN_VERTEX}"
    inputs, varyings = {"position": "VEC2"}, {"screen": "VEC2"}
    return Program(vertex, fragment, inputs, constants, varyings, writes_depth=writes_depth)


def _casting_rays(reader: str, body: str) -> str:
    return f"{_TINTS}{reader}{_AFTER_READER}void main() {{{_RAY}{body}}}"


def volume(reader: str) -> Program:
    return _over_screen(_casting_rays(reader, _VOLUME_BODY), {"u_to_voxels": "MAT4"})


def sky(reader: str) -> Program:
    return _over_screen(_casting_rays(reader, _SKY_BODY), {"u_to_voxels": "MAT4"}, depth=1.0)


def cloud(reader: str) -> Program:
    constants = {"u_to_voxels": "MAT4", "u_choice": "IVEC4"}
    return _over_screen(_casting_rays(reader, _CLOUD_BODY), constants, -1.0, writes_depth=True)


def flat(_: str) -> Program:
    """Meshes in one colour."""
    constants = {"u_to_clip": "MAT4", "u_color": "VEC4"}
    return Program(_FLAT_VERTEX, _FLAT_FRAGMENT, {"posed_position": "VEC3"}, constants, samplers=())


def outline(_: str) -> Program:
    """A line around the coloured shapes in a texture that is as large as the screen."""
    return replace(_over_screen(_OUTLINE_FRAGMENT, {}), samplers=("dt_words",))


def copy_rows(_: str) -> Program:
    """All of one texture into another, from the row `u_top` on."""
    return replace(_over_screen(_COPY_FRAGMENT, {"u_top": "INT"}), samplers=("dt_words",))
