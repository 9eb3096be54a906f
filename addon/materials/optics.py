"""What a material or world does to diffuse light, as far as its node tree alone tells."""

from typing import Any

import numpy as np

from ...core.model.arrays import Array
from ...core.model.scene import Optics
from .closures import (
    REFRACTING,
    Bounds,
    Closure,
    closures_of,
    exactly,
    input_of,
    is_constant,
    plain_specular,
    transmittance,
    transparency,
)
from .nodes import gives_light, is_bare_color, node_tree, socket, used_outputs

_RAY = "Diffuse"
# Measured in Cycles, on a plane under a white sky. By roughness: how much of its reflectance head
# on gloss keeps over all angles, and what grazing angles add to that.
_ROUGHNESSES = 0, 0.2, 0.5, 0.7, 0.9, 1
_STEEP, _GRAZING = (1, 1, 1, 0.85, 0.65, 0.55), (0.052, 0.047, 0.021, 0.008, 0.002, 0)
_USUAL_HEAD_ON = 0.04
# Filter Glossy roughens what a diffuse ray meets, which loses light.
_BLURRED_GLOSS, _BLURRED_METAL_LOSS = 0.043, 0.22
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
    """The share of even light that gloss takes. A smooth surface gains most at grazing angles."""
    steep, grazing = (
        float(np.interp(roughness, _ROUGHNESSES, each)) for each in (_STEEP, _GRAZING)
    )
    return min(head_on * steep + grazing * min(head_on / _USUAL_HEAD_ON, 1), 1)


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


def optics(material: Any, is_blurred: bool) -> Optics:
    """With `is_blurred`, Cycles' Filter Glossy is on."""

    def gloss(head_on: float, roughness: float, metallic: float) -> Array:
        """What it takes from the colour under it, and what it reflects."""
        taken, usual = (_over_all_angles(each, roughness) for each in (head_on, _USUAL_HEAD_ON))
        if not is_blurred:
            return np.array((taken, taken))
        return np.array(
            (taken + _BLURRED_METAL_LOSS * metallic, taken * min(_BLURRED_GLOSS / usual, 1))
        )

    if not node_tree(material):
        metallic, level = material.metallic if material else 0, plain_specular(material)
        taken, sheen = gloss(0.08 * level * (1 - metallic), 0.5, metallic).tolist()
        return Optics(None, (0.0, 0.0, 0.0), sheen, 1 - taken)
    color, refracted, glosses, total = exactly(0), np.zeros(3), np.zeros(2), 1e-9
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
            glosses += share * gloss(head_on, _usual(each, "Roughness", 0.7), 1 - dielectric)
        tinting = 0.5 if each.node.type == "BSDF_PRINCIPLED" else 1  # at each of two faces
        color = color + _covering(each) * own * (1 - glass)
        refracted, total = refracted + share * glass * own.mean(axis=0) ** tinting, total + share
    taken, sheen = (glosses / total).clip(0, 1).tolist()
    return Optics(
        _if_constant(color),
        even_emission(material) if gives_light(material) else (0.0, 0.0, 0.0),
        sheen,
        1 - taken,
        tuple(refracted * (1 - taken)),
        bool(transmittance(material).any() and not transparency(material, _RAY).any()),
    )


def depends_on_the_ray(owner: Any) -> bool:
    """Whether it gives off light that varies both over its surface and with the kind of ray."""
    kinds = {each.identifier for each in used_outputs(owner) if each.node.type == "LIGHT_PATH"}
    # A world is measured for each kind of ray.
    kinds = {e for e in kinds - {"Is Shadow Ray"} if owner.id_type != "WORLD" or e[:3] != "Is "}
    return bool(kinds) and gives_light(owner) and even_emission(owner) is None
