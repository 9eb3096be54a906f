"""Looks: the transfer functions that draw a volume, and the empty space that each one implies."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ...kernels.volume import records as at
from ..model.arrays import Array, float_words, unit
from ..model.errors import require_known
from .volume import Volume

_MOST_CLEAR = 12  # blocks


@dataclass(frozen=True)
class Look:
    """Values at or below `window[0]` are clear. Knots spread evenly over the window."""

    window: tuple[float, float]
    knots: tuple[tuple[float, float, float, float], ...]  # colour, and extinction over the volume
    shading: float


_last: "WeakKeyDictionary[Volume, tuple[Look | str | None, Array]]" = WeakKeyDictionary()


def preset_look(volume: Volume, name: str | None) -> Look:
    """By default, `ct` for whole numbers and `smoke` for the rest."""
    name = name or ("smoke" if np.dtype(volume.dtype).kind == "f" else "ct")
    require_known("look", name, ("smoke", "ct"))
    ranges = volume.ranges()
    low, high = float(ranges.min()), float(ranges.max())
    if name == "smoke":
        return Look((low, high), ((1, 1, 1, 0), (0.93, 0.95, 1, 70)), 0.75)
    in_hounsfield_units = low <= -900 and high >= 300
    window = (-500.0, 1000.0) if in_hounsfield_units else (0.85 * low + 0.15 * high, high)
    soft, bone = (0.85, 0.4, 0.28), (1, 0.96, 0.88)
    return Look(window, ((*soft, 0), (*soft, 8), (*bone, 150), (*bone, 400)), 0.9)


def with_look(volume: Volume, look: Look | str | None = None) -> Array:
    """The volume's words, followed by the look and by a table of the blocks that it hides.

    Those of the last look live as long as the volume, so a CUDA device gets them once.
    """
    if volume not in _last or _last[volume][0] != look:
        chosen = look if isinstance(look, Look) else preset_look(volume, look)
        _last[volume] = look, _words(volume, chosen)
    return _last[volume][1]


def _words(volume: Volume, look: Look) -> Array:
    low, high = look.window
    given = np.array(look.knots, float) / (1, 1, 1, max(volume.shape))
    places = np.linspace(0, len(given) - 1, at.LOOK_KNOT_COUNT)
    knots = np.column_stack([np.interp(places, range(len(given)), column) for column in given.T])
    light = unit(np.linalg.solve(volume.to_space[:3, :3], (0.45, -0.4, 0.8)))
    scale = (at.LOOK_KNOT_COUNT - 1) / (high - low) if high > low else 0
    header = float_words(np.array([low, scale, look.shading, *light, *knots.ravel()]))
    clear = _clear_blocks(volume.ranges()[..., 1] > np.float32(low)).ravel()
    return np.concatenate(
        (volume.words, header, np.pad(clear, (0, -len(clear) % 4)).view(np.uint32))
    )


def _clear_blocks(shown: Array) -> Array:
    """For each block, the distance in blocks to the nearest that can show something."""
    clear = np.zeros(shown.shape, np.uint8)
    for distance in range(_MOST_CLEAR):
        for axis in range(3):
            line = np.moveaxis(shown, axis, 0)
            line[:-1] |= line[1:].copy()  # a trilinear sample reaches into the next block
            if distance:
                line[1:] |= line[:-1].copy()
        clear += ~shown
    return clear
