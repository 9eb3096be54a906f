"""Which inputs of a Principled BSDF survive Blender's glTF exporter.

glTF has one image times a factor for each. The exporter keeps the first that it finds, in silence.
"""

from collections import Counter
from typing import Any

from .nodes import feeding, socket

_CUTOFFS = ("ROUND", "LESS_THAN", "GREATER_THAN", "SUBTRACT")  # from which it reads an alpha mask
_MOST = {  # of each kind of factor
    "Base Color": Counter(image=1, colors=1, constant=1),
    "Alpha": Counter(image=1, channel=1, colors=1, constant=3, cutoff=2),
    "Roughness": Counter(image=1, channel=1, constant=1),
    "Metallic": Counter(image=1, channel=1, constant=1),
    "Emission Color": Counter(image=1, constant=1),
    "Emission Strength": Counter(constant=1, large=1),
    "Normal": Counter(image=1, bend=1, constant=1, large=1),
}


def _operands(node: Any) -> tuple[list[Any], Counter[str]]:
    """The inputs that a node multiplies, and what else it does."""
    if node.type == "MIX" and node.blend_type == "MULTIPLY":
        factor = socket(node, "Factor_Float")
        if not feeding(factor) and factor.default_value == 1:
            return [socket(node, "A_Color"), socket(node, "B_Color")], Counter()
    if node.type == "MATH" and node.operation in ("MULTIPLY", *_CUTOFFS):
        own = node.inputs[: 1 if node.operation == "ROUND" else 2]
        return own, Counter(cutoff=int(node.operation in _CUTOFFS))
    if node.type == "SEPARATE_COLOR":
        return node.inputs[:1], Counter(channel=1)
    if node.type == "NORMAL_MAP" and not feeding(socket(node, "Strength")):
        return [socket(node, "Color")], Counter(bend=1)
    return [], Counter(other=1)


def _factors(target: Any) -> Counter[str]:
    output = feeding(target)
    if output is None or output.node.type in ("RGB", "VALUE"):
        value = (output or target).default_value
        largest = value if isinstance(value, float) else max(value[:3])
        return Counter(constant=1, large=int(largest > 1))
    node = output.node
    if node.type == "TEX_IMAGE":
        mapping = feeding(node.inputs[0])
        inner = mapping and mapping.node.type == "MAPPING" and feeding(mapping.node.inputs[0])
        is_lost = node.extension == "CLIP" or bool(inner and inner.node.type == "MAPPING")
        return Counter(image=1, other=int(is_lost))
    if node.type == "VERTEX_COLOR":
        return Counter(colors=1)
    inputs, own = _operands(node)
    return sum(map(_factors, inputs), own)


def survives_export(tree: Any) -> bool:
    """Of a tree whose Surface is one Principled BSDF."""
    bsdf = feeding(socket(tree.get_output_node("CYCLES"), "Surface")).node
    linked = (name for name in _MOST if feeding(socket(bsdf, name)))
    return not any(_factors(socket(bsdf, name)) - _MOST[name] for name in linked)
