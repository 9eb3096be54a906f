"""Light groups. Each is a lighting bake of its own, and a picture is their weighted sum."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..model.arrays import Array
from ..model.errors import DagTexError, require_known
from ..model.lamp import DEFAULT_GROUP

Tints = Mapping[str, Any] | None  # by a group's name, a weight or an RGB tint


class LightGroup(NamedTuple):
    name: str = DEFAULT_GROUP
    glowing: tuple[str, ...] = ()  # the instances whose emission belongs to it


def tints_of(names: Sequence[str], given: Tints) -> Array:
    """Float32 (groups, 3): 1 for a group that is not named."""
    if not isinstance(given or {}, Mapping):
        raise DagTexError(f"groups must map names to weights or tints, not {given!r}")
    tints = np.ones((len(names), 3), np.float32)
    for name, tint in (given or {}).items():
        require_known("light group", name, names)
        problem = (
            f"the light group {name!r} needs a weight or an RGB tint of at least 0, not {tint!r}"
        )
        try:
            tints[names.index(name)] = np.array(tint, float)
        except (TypeError, ValueError) as error:
            raise DagTexError(problem) from error
        if not (np.isfinite(tints).all() and tints.min() >= 0):
            raise DagTexError(problem)
    return tints
