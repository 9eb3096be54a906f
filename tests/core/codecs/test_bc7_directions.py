"""Normals in an atlas of BC7, against the same texels compressed as colours."""

import subprocess

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from dagtex.core.codecs.bc7 import compressed_image
from dagtex.core.export.engines import three_bc7_decoder
from dagtex.core.model.arrays import unit
from dagtex.kernels.codecs.bc7_directions import IS_DIRECTION
from support.bc7 import bc7_modes, decoded_bc7
from support.readers import tool

HEIGHT, WIDTH = 32, 64


def bumpy(seed, spread):
    """Each block has a mean of its own. Those of the first row lie on axes and diagonals."""
    rng = np.random.default_rng(seed)
    means = rng.normal(size=(HEIGHT // 4, WIDTH // 4, 3))
    means[0] = rng.integers(-1, 2, means[0].shape) + 1e-6
    return unit(unit(means).repeat(4, 0).repeat(4, 1) + rng.normal(0, spread, (HEIGHT, WIDTH, 3)))


def compressed(normals, alpha):
    rgba = np.empty((HEIGHT, WIDTH, 4), np.uint8)
    rgba[..., :3], rgba[..., 3] = 127.5 * normals + 128, alpha
    return compressed_image(rgba.view(np.uint32)[..., 0])


def block_errors(normals, blocks):
    """The root mean square of the distance between unit vectors, which is about their angle."""
    squares = np.square(unit(decoded_bc7(blocks)[..., :3] - 127.5) - normals).sum(axis=2)
    return np.sqrt(squares.reshape(HEIGHT // 4, 4, -1, 4).mean(axis=(1, 3)))


def test_bumps_keep_their_angles_much_better_than_as_colours():
    normals = bumpy(0, 0.25)
    ours, plain = (block_errors(normals, compressed(normals, e)) for e in (IS_DIRECTION, 255))
    assert ours.mean() < 0.7 * plain.mean()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 2**31), st.sampled_from([0, 0.01, 0.05, 0.2, 0.5, 5]))
def test_no_block_gets_worse_or_transparent_or_short(seed, spread):
    normals = bumpy(seed, spread)
    ours, plain = compressed(normals, IS_DIRECTION), compressed(normals, 255)
    rounding = 1 / 255
    assert (block_errors(normals, ours) <= block_errors(normals, plain) + rounding).all()
    rgba, before = decoded_bc7(ours), decoded_bc7(plain)
    changed = rgba[(rgba != before).any(axis=2)]
    assert (changed[:, 3] == 255).all()
    assert (np.linalg.norm(changed[:, :3] / 127.5 - 1, axis=1) > 0.5).all()


def test_a_block_with_any_colour_in_it_is_left_alone():
    normals, alpha = bumpy(0, 0.25), np.full((HEIGHT, WIDTH), IS_DIRECTION)
    alpha[3::4, 3::4] = 255
    assert np.array_equal(compressed(normals, alpha), compressed(normals, 255))


def test_the_decoder_for_three_js_agrees_with_another():
    blocks = compressed(bumpy(0, np.geomspace(1e-3, 1, WIDTH)[:, None]), IS_DIRECTION)
    assert bc7_modes(blocks) == {1, 4, 6}
    call = f"process.stdout.write(decodedBc7(fs.readFileSync(0), {WIDTH}, {HEIGHT}))"
    command = [tool("node"), "-e", three_bc7_decoder() + call]
    rgba = np.frombuffer(subprocess.check_output(command, input=blocks.tobytes()), np.uint8)
    assert np.array_equal(rgba.reshape(HEIGHT, WIDTH, 4)[..., :3], decoded_bc7(blocks)[..., :3])
