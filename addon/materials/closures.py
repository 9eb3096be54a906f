"""What a material does to light that would pass through it, from its node tree alone.

The shaders that reach Surface are listed with bounds on their weights. A weight that varies, such
as one from a texture, is anywhere from 0 to 1.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import bpy
import numpy as np

from ...core.material.operations import MATH
from ...core.model.arrays import Array
from .nodes import feeding, node_tree, socket

Bounds = Array  # (2, 3): the least and the most RGB
Groups = tuple[Any, ...]  # the group nodes that a socket lies in, outermost first
_VARYING = np.array([[0.0] * 3, [1.0] * 3])
REFRACTING = ("BSDF_GLASS", "BSDF_REFRACTION")


class Closure(NamedTuple):
    node: Any
    weight: Bounds
    groups: Groups


def light_path_value(output: Any, ray: str) -> float | None:
    """An output of the Light Path node, for a Camera, Shadow or Diffuse `ray`. None if it
    varies.
    """
    if not output.identifier.startswith("Is "):
        return None
    return float(output.identifier == f"Is {ray} Ray")


def _followed(target: Any, groups: Groups) -> tuple[Any, Groups]:
    """What feeds an input through groups and muted nodes: an output, or else the last input."""
    while output := feeding(target):
        node, inner = output.node, None
        if node.mute:
            inner = next(
                (k.from_socket for k in node.internal_links if k.to_socket == output), None
            )
        elif node.type == "GROUP_INPUT" and groups:
            inner, groups = socket(groups[-1], output.identifier), groups[:-1]
        elif node.type == "GROUP" and node.node_tree:
            ends = (n for n in node.node_tree.nodes if n.type == "GROUP_OUTPUT")
            if end := next((each for each in ends if each.is_active_output), None):
                inner, groups = socket(end, output.identifier), (*groups, node)
        if inner is None:
            return output, groups
        target = inner
    return target, groups


def exactly(value: Any) -> Bounds:
    return np.broadcast_to(np.atleast_1d(value)[:3].astype(float), (2, 3))


def _bounds(target: Any, groups: Groups, ray: str) -> Bounds:
    found, groups = _followed(target, groups)
    node = found.node
    if not found.is_output or node.type in ("VALUE", "RGB"):
        return exactly(found.default_value)
    if node.type == "LIGHT_PATH" and (known := light_path_value(found, ray)) is not None:
        return exactly(known)
    if node.type == "MATH" and node.operation in MATH:
        first, second = (_bounds(each, groups, ray) for each in node.inputs[:2])
        if is_constant(first) and is_constant(second):
            result = MATH[node.operation](first, second).astype(float)
            return result.clip(0, 1) if node.use_clamp else result
    return _VARYING


def is_constant(bounds: Bounds) -> bool:
    return bool((bounds[0] == bounds[1]).all())


def _below(target: Any, weight: Bounds, groups: Groups, ray: str) -> Iterator[Closure]:
    found, groups = _followed(target, groups)
    node = found.node
    if not found.is_output or node.mute or not weight.any():
        return
    if node.type == "MIX_SHADER":
        factor = _bounds(node.inputs[0], groups, ray).clip(0, 1)
        yield from _below(node.inputs[1], weight * (1 - factor[::-1]), groups, ray)
        yield from _below(node.inputs[2], weight * factor, groups, ray)
    elif node.type == "ADD_SHADER":
        for each in node.inputs:
            yield from _below(each, weight, groups, ray)
    else:
        yield Closure(node, weight, groups)


def output_input(material: Any, name: str) -> Any:
    """An input of the material's output node, if something feeds it."""
    tree = node_tree(material)
    output = tree and tree.get_output_node("CYCLES")
    return output and feeding(socket(output, name)) and socket(output, name)


def closures_of(material: Any, ray: str) -> list[Closure]:
    surface = output_input(material, "Surface")
    return list(_below(surface, exactly(1), (), ray)) if surface else []


def input_of(closure: Closure, name: str, ray: str = "Camera") -> Bounds:
    return _bounds(socket(closure.node, name), closure.groups, ray).clip(0)


def transparency(material: Any, ray: str) -> Bounds:
    if output_input(material, "Volume") and not output_input(material, "Surface"):
        return exactly(1)
    total = exactly(0)
    for closure in closures_of(material, ray):
        if closure.node.type == "BSDF_TRANSPARENT":
            total = total + closure.weight * input_of(closure, "Color", ray)
        elif closure.node.type == "BSDF_PRINCIPLED":
            total = total + closure.weight * (1 - input_of(closure, "Alpha", ray)[::-1])
    return total.clip(0, 1)


def transmittance(material: Any) -> Bounds:
    """The share of a shadow ray that passes. Glass stops it all, and a holdout too."""
    if material and not material.use_transparent_shadow and output_input(material, "Surface"):
        return exactly(0)
    return transparency(material, "Shadow")


def is_see_through(material: Any) -> bool:
    """Whether any light may get from one side of a surface to the other."""
    if transmittance(material).any() or transparency(material, "Camera").any():
        return True
    return any(
        each.node.type in (*REFRACTING, "BSDF_TRANSLUCENT")
        or (each.node.type == "BSDF_PRINCIPLED" and input_of(each, "Transmission Weight").any())
        for each in closures_of(material, "Camera")
    )


def has_partial_shadow(material: Any) -> bool:
    """Whether it tints or dims light. A share that varies from none to all is taken as a cutout."""
    most = transmittance(material)[1]
    return bool(output_input(material, "Volume") or (most.max() > 0.1 and most.min() < 0.8))


def translucency(material: Any) -> tuple[float, ...]:
    """For each channel, the share of its diffuse light that comes from behind."""
    behind, in_front = np.zeros((2, 3))
    for each in closures_of(material, "Camera"):
        color = "Base Color" if each.node.type == "BSDF_PRINCIPLED" else "Color"
        if each.node.type == "BSDF_TRANSLUCENT":
            behind += (each.weight * input_of(each, color)).mean(axis=0)
        elif each.node.type in ("BSDF_PRINCIPLED", "BSDF_DIFFUSE", "SUBSURFACE_SCATTERING"):
            in_front += (each.weight * input_of(each, color)).mean(axis=0)
    return tuple(behind / np.maximum(behind + in_front, 1e-9))


def plain_specular(material: Any) -> float:
    """The specular level of None, or of a material with no nodes. Cycles 4 makes both matte."""
    return 0.5 * (bpy.app.version >= (5, 0) and not material)


def gloss(material: Any) -> tuple[float, float]:
    """What it reflects straight on where it is no metal, and the share that it refracts."""
    if not node_tree(material):
        return 0.08 * plain_specular(material), 0.0
    totals = np.zeros(3)
    for each in closures_of(material, "Camera"):

        def value(name: str, otherwise: float, closure: Closure = each) -> float:
            bounds = input_of(closure, name)
            return float(bounds.mean()) if is_constant(bounds) else otherwise

        kind, specular, transmission = each.node.type, 0.0, float(each.node.type in REFRACTING)
        if kind in ("BSDF_PRINCIPLED", "BSDF_GLASS"):
            specular = ((value("IOR", 1.5) - 1) / (value("IOR", 1.5) + 1)) ** 2
        if kind == "BSDF_PRINCIPLED":
            specular = 2 * specular * value("Specular IOR Level", 0.5) + 0.04 * value(
                "Coat Weight", 0
            )
            transmission = value("Transmission Weight", 0.5)
        if kind != "BSDF_TRANSPARENT":
            totals += each.weight.mean() * np.array((specular, transmission, 1))
    specular, transmission = (totals[:2] / max(totals[2], 1e-9)).clip(0, 1).tolist()
    return specular, transmission


def coat(material: Any) -> tuple[float, float]:
    """The weight and the roughness of its clear coat."""
    coats = (
        (
            each.weight.mean() * input_of(each, "Coat Weight").mean(),
            input_of(each, "Coat Roughness"),
        )
        for each in closures_of(material, "Camera")
        if each.node.type == "BSDF_PRINCIPLED"
    )
    weight, roughness = max(coats, key=lambda each: each[0], default=(0, exactly(0)))
    return min(float(weight), 1), min(float(roughness.mean()), 1)


def sheen(material: Any) -> tuple[float, ...]:
    """The RGB of its fuzz, and then that fuzz's roughness."""
    color, roughness = np.zeros(3), 0.5
    for each in closures_of(material, "Camera"):
        if each.node.type == "BSDF_PRINCIPLED":
            own = input_of(each, "Sheen Weight") * input_of(each, "Sheen Tint")
        elif each.node.type == "BSDF_SHEEN":
            own = input_of(each, "Color")
        else:
            continue
        if (own := (each.weight * own).mean(axis=0)).any():
            name = "Roughness" if each.node.type == "BSDF_SHEEN" else "Sheen Roughness"
            color, roughness = color + own, float(input_of(each, name).mean())
    return (*color.tolist(), min(roughness, 1))


def has_clear_tint(material: Any) -> bool:
    """Whether a Transparent BSDF darkens what is behind it, to the eye as it does to light."""
    clear = (e for e in closures_of(material, "Camera") if e.node.type == "BSDF_TRANSPARENT")
    return any(input_of(each, "Color").min() < 0.98 for each in clear) and bool(
        np.allclose(transparency(material, "Camera"), transmittance(material))
    )


def even_tint(material: Any) -> tuple[float, ...] | None:
    """What its Transparent BSDF multiplies the view through it by, if that is the same all over."""
    clear = [e for e in closures_of(material, "Camera") if e.node.type == "BSDF_TRANSPARENT"]
    color = (
        input_of(clear[0], "Color") if len(clear) == 1 and has_clear_tint(material) else _VARYING
    )
    return tuple(color[0].clip(0, 1).tolist()) if is_constant(color) else None


def is_displaced(material: Any) -> bool:
    """Whether Cycles moves the vertices."""
    return bool(output_input(material, "Displacement")) and material.displacement_method != "BUMP"
