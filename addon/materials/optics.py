"""What a material or world does to diffuse light, as far as its node tree alone tells."""

from typing import Any

import numpy as np

from ...core.model.scene import Optics
from .closures import (
    REFRACTING,
    Bounds,
    Closure,
    closures_of,
    exactly,
    input_of,
    is_constant,
    transmittance,
    transparency,
)
from .nodes import gives_light, is_bare_color, node_tree, socket, used_outputs

_RAY = "Diffuse"
_EMITTING = ("EMISSION", "BACKGROUND")
_NOT_REFLECTING = ("BSDF_TRANSPARENT", "HOLDOUT", *_EMITTING)


def _if_constant(bounds: Bounds) -> tuple[float, ...] | None:
    return tuple(bounds[0].tolist()) if is_constant(bounds) else None


def _usual(closure: Closure, name: str, otherwise: float) -> float:
    bounds = input_of(closure, name, _RAY) if socket(closure.node, name) else exactly(otherwise)
    return float(bounds.mean()) if is_constant(bounds) else otherwise


def _covering(closure: Closure) -> Bounds:
    is_principled = closure.node.type == "BSDF_PRINCIPLED"
    return closure.weight * (input_of(closure, "Alpha", _RAY).clip(0, 1) if is_principled else 1)


def _over_all_angles(head_on: float, roughness: float) -> float:
    """About what gloss reflects of even light. A smooth surface gains most at grazing angles."""
    return min(
        head_on * (1 - 0.25 * roughness) + 0.052 * min(head_on / 0.04, 1) * (1 - roughness), 1
    )


def even_emission(owner: Any) -> tuple[float, ...] | None:
    """Of a material, world or lamp with nodes, if it is the same all over."""
    if is_bare_color(node_tree(owner)):
        return None
    total = exactly(0)
    for each in closures_of(owner, _RAY):
        if each.node.type in (*_EMITTING, "BSDF_PRINCIPLED"):
            prefix = "" if each.node.type in _EMITTING else "Emission "
            color, strength = (input_of(each, prefix + n, _RAY) for n in ("Color", "Strength"))
            total = total + _covering(each) * color * strength
    return _if_constant(total)


def optics(material: Any) -> Optics:
    if not node_tree(material):
        sheen = 0.08 * material.specular_intensity * (1 - material.metallic) if material else 0.04
        return Optics(None, (0.0, 0.0, 0.0), _over_all_angles(sheen, 0.5))
    color, refracted, sheen, total = exactly(0), np.zeros(3), 0.0, 1e-9
    for each in (c for c in closures_of(material, _RAY) if c.node.type not in _NOT_REFLECTING):
        name = "Base Color" if socket(each.node, "Base Color") else "Color"
        own = input_of(each, name, _RAY) if socket(each.node, name) else exactly(0.8)
        dielectric, share = 1 - _usual(each, "Metallic", 0), float(_covering(each).mean())
        glass = float(each.node.type in REFRACTING) or dielectric * _usual(
            each, "Transmission Weight", 0
        )
        if each.node.type in ("BSDF_PRINCIPLED", "BSDF_GLASS"):
            ior = _usual(each, "IOR", 1.5)
            head_on = 2 * _usual(each, "Specular IOR Level", 0.5) * ((ior - 1) / (ior + 1)) ** 2
            head_on = dielectric * head_on + 0.04 * _usual(each, "Coat Weight", 0)
            sheen += share * _over_all_angles(head_on, _usual(each, "Roughness", 0.7))
        tinting = 0.5 if each.node.type == "BSDF_PRINCIPLED" else 1  # at each of two faces
        color = color + _covering(each) * own * (1 - glass)
        refracted, total = refracted + share * glass * own.mean(axis=0) ** tinting, total + share
    return Optics(
        _if_constant(color),
        even_emission(material) if gives_light(material) else (0.0, 0.0, 0.0),
        sheen / total,
        tuple(refracted * (1 - sheen / total)),
        bool(transmittance(material).any() and not transparency(material, _RAY).any()),
    )


def depends_on_the_ray(owner: Any) -> bool:
    """Whether it gives off light that varies both over its surface and with the kind of ray."""
    kinds = {each.identifier for each in used_outputs(owner) if each.node.type == "LIGHT_PATH"}
    # The sky is measured by glossy rays, which are neither of these.
    kinds -= {"Is Shadow Ray", *(["Is Camera Ray"] * (owner.id_type == "WORLD"))}
    return bool(kinds) and gives_light(owner) and even_emission(owner) is None
