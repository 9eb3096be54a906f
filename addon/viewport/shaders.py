"""The portable reader as shaders of Blender's `gpu` module."""

from typing import Any

import gpu
import numpy as np

from ...core.model.arrays import Array

OWN_TEXTURES = ("own0", "own1", "own2", "own3", "own4")  # colour, alpha, emission, ORM and normal
_SURFACE_VERTEX = """
void main() {
    mat3 turn = mat3(row0.xyz, row1.xyz, row2.xyz);
    vec4 point = vec4(posed_position, 1.0);
    rest_position = position;
    rest_normal = normal;
    world_position = vec3(dot(row0, point), dot(row1, point), dot(row2, point));
    world_normal = inverse(turn) * posed_normal;
#if OWN_MATERIALS
    uvs_a = surface_uvs;
    uvs_b = other_uvs;
    own_tint = tint;
    own_gloss = gloss;
    world_tangent = vec4(tangent.xyz * turn, tangent.w * float(choice.w));
#endif
    gl_Position = to_clip * point;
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
    bool front = gl_FrontFacing == (choice.w > 0);
    vec4 eye = texelFetch(dt_view, ivec2(0, 0), 0);
    dt_pixel px = dt_pixel_at(world_position, dFdx(world_position), dFdy(world_position),
                              front ? world_normal : -world_normal, eye.xyz, eye.w);
    px.q = dt_pixel_query(choice.x, choice.z & 15, rest_position, rest_normal, front);
    if (choice.x < 0) px.q.object = DT_ABSENT;
    px.is_front = front;
    px.group = (choice.z >> 8) - 1;
    dt_finish own = dt_plain_finish();
#if OWN_MATERIALS
    vec3 bent = filtered(own4, own_gloss.xy), orm = filtered(own3, uvs_b.zw);
    vec3 up = normalize(world_normal), along = dt_normalized(world_tangent.xyz);
    bent = along * bent.x + cross(up, along) * world_tangent.w * bent.y + up * bent.z;
    px.p.shading_normal = normalize(front ? bent : -bent);
    own = dt_finish(own_tint * filtered(own0, uvs_a.xy), filtered(own1, uvs_a.zw).x,
                    filtered(own2, uvs_b.xy), orm.y, orm.z, own_gloss.z, own_gloss.w);
#endif
    dt_shaded shaded = dt_shade_pixel(px, dt_scene_surface(px.q), own, choice.y);
    int kept = (choice.z >> 4) & 3;  /* 1 for opaque pixels alone, and 2 for the others */
    if (kept != 0 && (shaded.alpha < 0.98) == (kept == 1)) discard;
    color = vec4(shaded.color, kept == 2 ? shaded.alpha : 1.0);
}
"""
_TINTS = "#define DT_TINT(group) texelFetch(dt_view, ivec2(1 + (group), 0), 0).rgb\n"
_SKY_BODY = "color = vec4(dt_scene_sky(direction), 1.0); gl_FragDepth = 1.0;"
_FLAT_VERTEX = """
void main() {
    gl_Position = to_clip * vec4(posed_position, 1.0);
    gl_Position.z -= 2e-6 * gl_Position.w;
}
"""
_FLAT_FRAGMENT = "void main() { color = tint; }"
_OUTLINE_FRAGMENT = """
void main() {
    ivec2 here = ivec2(gl_FragCoord.xy), last = textureSize(dt_words, 0) - 1;
    color = vec4(0.0);
    for (int n = 0; n < 9; n++) {
        ivec2 near = clamp(here + ivec2(n % 3, n / 3) - 1, ivec2(0), last);
        color = max(color, texelFetch(dt_words, near, 0));
    }
    if (color.a == 0.0 || texelFetch(dt_words, here, 0) == color) discard;
}
"""
_SCREEN_VERTEX = """
void main() {
    screen = position;
    gl_Position = vec4(position, 0.0, 1.0);
}
"""
_RAY = """
    vec4 first = to_voxels * vec4(screen, -1.0, 1.0);
    vec4 second = to_voxels * vec4(screen, 0.0, 1.0);
    vec3 origin = first.xyz / first.w;
    vec3 direction = normalize(second.xyz / second.w - origin);
"""
_VOLUME_BODY = """
    dt_fog fog = dt_volume_march(uint(DT_VOLUME), origin, direction, DT_FAR, true);
    color = vec4(fog.color, fog.alpha);
"""
_CLOUD_BODY = """
    uint b = uint(DT_TEXTURES);
    float width = length(dFdy(origin));
    dt_hit hit = dt_trace(b, uint(choice.x), origin, direction, width, length(dFdy(direction)));
    if (hit.away >= DT_FAR) discard;
    dt_query q = dt_query_of_hit(b, uint(choice.x), hit);
    q.kind = choice.z;
    color = vec4(dt_show(dt_sample_surface(b, q), q, choice.y, 1.0), 1.0);
    /* in front of Blender's own drawing of the points in this cell */
    vec3 point = origin + direction * max(hit.enters - 2.0 * max(hit.pixel, 1.0), 0.0);
    vec4 ahead = second - first;
    float past_near = dot(point * first.w - first.xyz, direction);
    gl_FragDepth = 0.5 * past_near / dot(ahead.xyz - point * ahead.w, direction);
"""


def words_texture(rows: Array) -> Any:
    halves = rows.view(np.uint16).ravel() / np.float32(0xFFFF)
    data = gpu.types.Buffer("FLOAT", len(halves), halves)
    return gpu.types.GPUTexture((rows.shape[1] // 2, len(rows)), format="RGBA16", data=data)


def view_texture(eye: Array, tints: Array) -> Any:
    """What does not fit in push constants: `Camera.eye`, and each light group's tint."""
    texels = np.vstack((eye, np.pad(tints, ((0, 0), (0, 1))))).astype(np.float32)
    data = gpu.types.Buffer("FLOAT", texels.size, texels.ravel())
    return gpu.types.GPUTexture((len(texels), 1), format="RGBA32F", data=data)


def triangle_batch(**attributes: Array) -> Any:
    """A batch of (T, 3, width) arrays.

    Not `batch_for_shader`: in Blender 4.3 it hangs on a shader with an input optimised away.
    """
    layout = gpu.types.GPUVertFormat()
    for name, values in attributes.items():
        layout.attr_add(id=name, comp_type="F32", len=values.shape[2], fetch_mode="FLOAT")
    vertices = gpu.types.GPUVertBuf(layout, 3 * len(attributes["position"]))
    for name, values in attributes.items():
        vertices.attr_fill(name, np.require(values, np.float32, "C").reshape(-1, values.shape[2]))
    return gpu.types.GPUBatch(type="TRIS", buf=vertices)


def _shader(
    reader: str,
    inputs: dict[str, str],
    constants: dict[str, str],
    varyings: dict[str, str],
    sources: tuple[str, str],
    writes_depth: bool = False,
) -> Any:
    info, interface = gpu.types.GPUShaderCreateInfo(), gpu.types.GPUStageInterfaceInfo("dagtex")
    for slot, (name, kind) in enumerate(inputs.items()):
        info.vertex_in(slot, kind, name)
    for name, kind in constants.items():
        info.push_constant(kind, name)
    for name, kind in varyings.items():
        interface.smooth(kind, name)
    if varyings:
        info.vertex_out(interface)
    for slot, name in enumerate(
        ("dt_words", "dt_atlas", "dt_view", *OWN_TEXTURES * ("tint" in inputs))
    ):
        info.sampler(slot, "FLOAT_2D", name)
    info.fragment_out(0, "VEC4", "color")
    if writes_depth and hasattr(info, "depth_write"):  # older versions need not be told
        info.depth_write("ANY")
    info.vertex_source(sources[0])
    info.fragment_source(_TINTS + reader + sources[1])
    return gpu.shader.create_from_info(info)


def surface_shader(reader: str, flags: str) -> Any:
    """`flags` are `#define` lines for the reader.

    `choice` is the object, what is shown, the filter + the pixels kept << 4 + (the light group of
    its emission + 1) << 8, and the sign of the object's scale.
    """
    is_lighting = bool(flags)
    inputs = dict.fromkeys(("position", "normal", "posed_position", "posed_normal"), "VEC3")
    varyings = dict.fromkeys(
        ("rest_position", "rest_normal", "world_position", "world_normal"), "VEC3"
    )
    if is_lighting:
        inputs |= {
            "surface_uvs": "VEC4",
            "other_uvs": "VEC4",
            "tint": "VEC3",
            "tangent": "VEC4",
            "gloss": "VEC4",
        }
        varyings |= {
            "uvs_a": "VEC4",
            "uvs_b": "VEC4",
            "own_tint": "VEC3",
            "world_tangent": "VEC4",
            "own_gloss": "VEC4",
        }
    constants = {
        "to_clip": "MAT4",
        "row0": "VEC4",
        "row1": "VEC4",
        "row2": "VEC4",
        "choice": "IVEC4",
    }
    own = f"#define OWN_MATERIALS {is_lighting:d}\n"
    sources = own + _SURFACE_VERTEX, _SURFACE_FRAGMENT
    return _shader(own + flags + reader, inputs, constants, varyings, sources)


def color_texture(colors: Array) -> Any:
    rgba = np.ones((*colors.shape[:2], 4), np.float32)
    rgba[..., :3] = colors
    data = gpu.types.Buffer("FLOAT", rgba.size, rgba.ravel())
    return gpu.types.GPUTexture(colors.shape[1::-1], format="RGBA16F", data=data)


def _ray_shader(reader: str, body: str, writes_depth: bool, **constants: str) -> Any:
    sources = _SCREEN_VERTEX, f"void main() {{{_RAY}{body}}}"
    constants["to_voxels"] = "MAT4"
    return _shader(
        reader, {"position": "VEC2"}, constants, {"screen": "VEC2"}, sources, writes_depth
    )


def volume_shader(reader: str) -> Any:
    return _ray_shader(reader, _VOLUME_BODY, False)


def sky_shader(reader: str) -> Any:
    return _ray_shader(reader, _SKY_BODY, True)


def cloud_shader(reader: str) -> Any:
    return _ray_shader(reader, _CLOUD_BODY, True, choice="IVEC4")


def flat_shader(_: str) -> Any:
    """Meshes in one colour, `tint`."""
    constants = {"to_clip": "MAT4", "tint": "VEC4"}
    return _shader("", {"posed_position": "VEC3"}, constants, {}, (_FLAT_VERTEX, _FLAT_FRAGMENT))


def outline_shader(_: str) -> Any:
    """A line around the coloured shapes in a texture that is as large as the screen."""
    sources = _SCREEN_VERTEX, _OUTLINE_FRAGMENT
    return _shader("", {"position": "VEC2"}, {}, {"screen": "VEC2"}, sources)


def fill_screen(shader: Any) -> None:
    triangle_batch(position=np.array([[(-1, -1), (3, -1), (-1, 3)]])).draw(shader)
