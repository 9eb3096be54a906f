"""Atlases of BC7, whose bytes have the shape of their picture, through another decoder."""

import numpy as np
import texture2ddecoder


def decoded_bc7(blocks):
    bgra = texture2ddecoder.decode_bc7(blocks.tobytes(), *blocks.shape[::-1])
    return np.frombuffer(bgra, "u1").reshape(*blocks.shape, 4)[..., (2, 1, 0, 3)]


def bc7_modes(blocks):
    """A block's mode is its lowest set bit."""
    return {(first & -first).bit_length() - 1 for first in set(blocks.ravel()[::16].tolist())}
