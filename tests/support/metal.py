"""A viewport program as Blender hands it to Metal: each stage is the body of a C++ class."""

import re
import subprocess
from pathlib import Path

from dagtex.addon.viewport.programs import OUTPUT
from support.readers import tool

HEADER = (Path(__file__).parent / "stubs" / "metal.h").read_text()
FLAGS = "-xc++ -std=c++17 -fsyntax-only -w -flax-vector-conversions=none -Xclang"


def _members(variables):
    return "".join(f"{kind.lower()} {name};\n" for name, kind in variables.items())


def _stage(program, source, members):
    macros = "".join(f"#define {name} (pushed.{name})\n" for name in program.constants)
    samplers = "".join(f"sampler2D {name};\n" for name in program.samplers)
    body = re.sub(r"\binout (\w+)", r"\1&", source)
    pushed = f"struct Pushed {{ {_members(program.constants)} }};\n"
    own = f"Pushed pushed;\n{samplers}{_members(program.varyings)}{members}"
    return f"{HEADER}{pushed}{macros}struct Stage {{\n{own}\n{body}\n}};"


def errors_in(program, has_depth_output=True):
    """What clang says of its two stages, or nothing."""
    vertex = f"{_members(program.inputs)}vec4 gl_Position;"
    fragment = f"vec4 {OUTPUT}, gl_FragCoord; bool gl_FrontFacing;"
    fragment += "float gl_FragDepth;" * (program.writes_depth and has_depth_output)
    fragment += f"\n#define HAS_DEPTH_OUTPUT {has_depth_output:d}"
    command = [tool("clang++"), *FLAGS.split(), "-cl-single-precision-constant", "-"]
    return "".join(
        subprocess.run(command, input=_stage(program, *each), capture_output=True, text=True).stderr
        for each in ((program.vertex, vertex), (program.fragment, fragment))
    )
