"""There is no Mac here, so the viewport's shaders are only compiled, under Metal's rules."""

from dataclasses import replace

import pytest

import dagtex
from dagtex.addon.viewport import programs
from dagtex.addon.viewport.prepare import live_contents, prepare_contents
from support import arrays, scenes
from support.metal import errors_in

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("kind", ["lighting", "live", "textures"])
def test_every_program_compiles(scene, kind):
    scenes.lit_yard()
    if kind != "textures":
        files = scenes.bake_lighting(voxels=500, samples=2, probes=True)
    else:
        volume = dagtex.compress_volume(arrays.cloud((5, 5, 5)))
        files = [dagtex.bake(resolution=8), dagtex.bake_shadows(resolution=64), volume]
    contents = live_contents(files)[0] if kind == "live" else prepare_contents(files)
    flags = {item.flags for item in contents.items}
    flags |= {each.replace("MOVING 0", "MOVING 1") for each in flags}
    made = [programs.surface(contents.reader, each) for each in flags]
    kinds = programs.sky, programs.volume, programs.cloud, programs.flat, programs.outline
    kinds += (programs.copy_rows,)
    for program in (*made, *(make(contents.reader) for make in kinds)):
        assert not errors_in(program)
    assert not errors_in(programs.cloud(contents.reader), has_depth_output=False)


@pytest.mark.parametrize(
    "fault",
    [
        "struct Pair { float a, b; }; void main() { Pair pair = Pair(1.0, 2.0); }",
        "void main() { if (u_color.x == 0.0 || u_color == out_color) discard; }",
        "void main() { gl_FragDepth = 1.0; }",
        "void main() { uint u_color = 1u; }",
        "void main() { out_color = ivec2(1).xyxy; }",
    ],
)
def test_what_metal_refuses_is_refused(fault):
    assert errors_in(replace(programs.flat(""), fragment=fault))
