"""Copies of materials that emit one of their own properties, for Cycles to bake.

Each BSDF becomes an Emission of its property, so mix shaders and groups weigh them as ever.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ..scratch import Scratch
from .closures import light_path_value
from .nodes import SEE_THROUGH, node_tree, occlusion_socket, socket
from .recipes import Emitted, Recipe

Known = float | Array | str  # a constant, or the name of an attribute
# Takes a node's output, and gives its value on the original where a copy would give another.
Answer = Callable[[Any], Known | None]
_WORD = 0xFFFFFFFF


def object_random(name: str, random_id: int | None) -> float:
    """Object Info's Random. Cycles hashes the object's name, which a copy cannot have."""
    if random_id is None:
        folded = 0
        for byte in name.encode():
            folded = (folded * 37 + byte) & _WORD
        seed = 0xDEADBEEF + (2 << 2) + 13
        state = [(seed + folded) & _WORD, seed, seed]
        for step, turn in enumerate((14, 11, 25, 16, 4, 14, 24)):  # Jenkins' lookup3, final mix
            target, other = (step + 2) % 3, state[(step + 1) % 3]
            state[target] = ((state[target] ^ other) - (other << turn | other >> 32 - turn)) & _WORD
        random_id = state[2]
    return random_id / _WORD


def rewired(material: Any, recipe: Recipe, answer: Answer, scratch: Scratch) -> Any:
    copy = scratch.keep(material.copy())
    tree = copy.node_tree
    _rewire_tree(tree, recipe, answer, scratch, occlusion_socket(tree))
    if output := tree.get_output_node("CYCLES"):
        for link in socket(output, "Volume").links:
            tree.links.remove(link)
    copy.displacement_method = "BUMP"
    copy.cycles.emission_sampling = "NONE"
    return copy


def world_for_ray(world: Any, ray: str, scratch: Scratch) -> Any:
    """A world that shows a mirror what this one shows to a Camera or Diffuse `ray`, or None."""
    if not world or not getattr(world.cycles_visibility, ray.lower()):
        return None
    copy = scratch.keep(world.copy())
    copy.cycles_visibility.glossy, trees = True, [node_tree(copy)]
    for tree in (each for each in trees if each):
        for node in list(tree.nodes):
            if node.type == "GROUP" and node.node_tree:
                node.node_tree = scratch.keep(node.node_tree.copy())
                trees.append(node.node_tree)
            for output in node.outputs if node.type == "LIGHT_PATH" and not node.mute else ():
                is_depth = ray == "Camera" and output.identifier.endswith("Depth")
                if (known := 0.0 if is_depth else light_path_value(output, ray)) is not None:
                    _replace(tree, output, _known_output(tree, known, output.type))
    return copy


def _rewire_tree(
    tree: Any, recipe: Recipe, answer: Answer, scratch: Scratch, occlusion: Any
) -> None:
    for output in [o for node in tree.nodes if not node.mute for o in node.outputs if o.is_linked]:
        is_light_path = output.node.type == "LIGHT_PATH" and recipe.is_for_shadow_rays
        known = light_path_value(output, "Shadow") if is_light_path else answer(output)
        if known is not None:
            _replace(tree, output, _known_output(tree, known, output.type))
    for node in list(tree.nodes):
        if node.type == "GROUP" and node.node_tree:
            node.node_tree = scratch.keep(node.node_tree.copy())
            _rewire_tree(node.node_tree, recipe, answer, scratch, None)
        elif _is_closure(node) and recipe.emit:
            emission = tree.nodes.new("ShaderNodeEmission")
            is_clear = node.type in SEE_THROUGH and not recipe.is_for_shadow_rays
            emitted = 0.0 if is_clear else recipe.emit(node, occlusion)
            _feed(tree, emission.inputs[0], _as_input(tree, emitted))
            _replace(tree, node.outputs[0], emission.outputs[0])
        elif node.type == "BSDF_PRINCIPLED":
            _feed(tree, socket(node, "Alpha"), 1.0)  # alpha is a map of its own


def _known_output(tree: Any, known: Known, kind: str) -> Any:
    """An output of the same `kind` as the one that it replaces, so that it converts alike."""
    if isinstance(known, str):
        node = tree.nodes.new("ShaderNodeAttribute")
        node.attribute_name = known
        return node.outputs[("RGBA", "VECTOR", "VALUE").index(kind)]
    if kind == "VALUE":
        output = tree.nodes.new("ShaderNodeValue").outputs[0]
        output.default_value = np.mean(known)
        return output
    node = tree.nodes.new("ShaderNodeCombineColor" if kind == "RGBA" else "ShaderNodeCombineXYZ")
    for target, value in zip(node.inputs, np.broadcast_to(known, 3), strict=True):
        target.default_value = value
    return node.outputs[0]


def _is_closure(node: Any) -> bool:
    return (
        [output.type for output in node.outputs] == ["SHADER"]
        and node.type not in ("MIX_SHADER", "ADD_SHADER", "REROUTE", "GROUP")
        and not node.mute
    )


def _as_input(tree: Any, emitted: Emitted) -> Any:
    """A number or a socket as it is, and three of them joined into a colour."""
    if not isinstance(emitted, tuple):
        return emitted
    combine = tree.nodes.new("ShaderNodeCombineColor")
    for target, channel in zip(combine.inputs, emitted, strict=True):
        _feed(tree, target, channel)
    return combine.outputs[0]


def _feed(tree: Any, target: Any, value: Any) -> None:
    """Give an input a number, an output, or whatever another input has."""
    for link in target.links:
        tree.links.remove(link)
    if not isinstance(value, float):
        live = [link.from_socket for link in value.links if not link.is_muted]
        if value.is_output or live:
            tree.links.new(value if value.is_output else live[0], target)
            return
        value = value.default_value
    is_grey = isinstance(value, float) and target.type == "RGBA"
    target.default_value = (value, value, value, 1) if is_grey else value


def _replace(tree: Any, old: Any, new: Any) -> None:
    for target in [link.to_socket for link in old.links if not link.is_muted]:
        tree.links.new(new, target)
