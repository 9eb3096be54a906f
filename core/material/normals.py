"""Normals that Cycles has baked into a picture, each the mean of some samples.

Such a mean is shorter the more its samples differ. That is a small difference from 1, which a
picture's 16-bit texels would lose, so it gets a channel of its own.
"""

import numpy as np

from ..model.arrays import Array, lengths, unit
from ..model.material import Attribute, Constant, Function, Image, Source
from ..model.progress import Listener

_ROWS_AT_ONCE = 256
_BILINEAR_SPREAD = 1 / 6  # of 1 − the cosine between two texels: what blending them hides


def _split(rgba: Array, weights: Array) -> None:
    is_covered = rgba[..., :3].any(axis=2)
    means = (2 * rgba[..., :3] / weights.clip(1e-3) - 1) * is_covered[..., None]
    normals, spread = unit(means), (1 - lengths(means)).clip(0)
    for axis in range(2):
        cosines = np.einsum("yxi,yxi->yx", normals, np.roll(normals, 1, axis))
        has_both = is_covered & np.roll(is_covered, 1, axis)
        has_both.swapaxes(0, axis)[0] = False
        spread += _BILINEAR_SPREAD * (1 - cosines).clip(0) * has_both
    rgba[..., :3], rgba[..., 3] = normals, spread * is_covered


def with_spread(colors: Image, weights: Image | None) -> Image:
    """From normals as colours times `weights`: unit normals, and in alpha 1 − their mean's length.

    A texel that has none is zero.
    """

    def read(listener: Listener | None) -> tuple[Array, bool]:
        rgba = colors.read(listener)[0]
        own = weights.read(listener)[0][..., :1] if weights else np.ones((len(rgba), 1, 1), "f")
        for top in range(0, len(rgba), _ROWS_AT_ONCE):
            _split(*(each[top : top + _ROWS_AT_ONCE] for each in (rgba, own)))
        return rgba, False

    return Image(read, colors.describe)


def _in_object(texels: Array, to_world: Array, smooth: Array) -> Array:
    covered = lengths(texels[:, :3])[:, None]
    length = (1 - texels[:, 3:] / covered.clip(1e-12)).clip(0.01)
    # A surface with no shader gives no normal.
    return np.where(
        covered > 0, unit(texels[:, :3] @ to_world.reshape(3, 3)) * length, unit(smooth)
    )


def object_normals(texture: Source, to_world: Array, smooth: Array) -> Source:
    """The means again, from a picture `with_spread` of normals in the world."""
    matrix = Constant(tuple(to_world[:3, :3].ravel().tolist()))
    return Function(_in_object, (texture, matrix, Attribute(smooth)))
