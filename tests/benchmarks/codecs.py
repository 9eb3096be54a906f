"""Every codec on four real sets of colours. The plot of size against error is `codecs.png`."""

from functools import partial

import etcpak
import numpy as np
from matplotlib.figure import Figure

import dagtex
from benchmarks.timing import bake, seconds
from dagtex.addon.scene.files import open_scene
from dagtex.core.model.layers import HDR_FLOOR, HDR_STEPS
from dagtex.core.model.settings import CODECS
from dagtex.core.model.srgb import linear_to_srgb
from dagtex.core.store.cells import codes_of
from support import scenes
from support.assets import asset

ERRORS = (6.4, 12.8, 25.5)
FIXED_RATE = ("raw", "bc1", "bc7", "astc")


def measure():
    figure = Figure((11, 8), layout="constrained")
    for axes, (name, colors) in zip(figure.subplots(2, 2).flat, _color_sets(), strict=True):
        yield f"{name}, {len(colors):,} colours", "size, RMSE, largest error, M colours/s"
        for codec, effort in [(codec, "fast") for codec in CODECS] + [("vws", "best")]:
            errors = ERRORS[:1] if codec in FIXED_RATE else ERRORS
            results = [_result(colors, error, codec, effort) for error in errors]
            label = codec if effort == "fast" else f"{codec}, best"
            yield label, " | ".join("{:.1f}%, {:.2f}, {:.0f}, {:.1f}".format(*r) for r in results)
            if codec != "raw":
                axes.plot([r[1] for r in results], [r[0] for r in results], "o-", label=label)
        axes.set(title=name, xlabel="RMSE in sRGB steps", ylabel="% of 24 bits", yscale="log")
        if name == "helmet":
            figure.legend(ncols=9, loc="outside upper center")
            yield from _against_etcpak(colors)
    figure.savefig("codecs.png", dpi=80)
    yield from _grids()


def _result(colors, *options):
    compress = partial(dagtex.compress_colors, colors, *options)
    dagtex.compress_colors(colors[:99], *options)
    time, packed = seconds(compress, 1)
    squares = np.square(packed.decode().astype(np.float32) - colors)
    errors = np.sqrt(squares.mean()), np.sqrt(squares.sum(axis=1).max())
    return 100 * packed.nbytes / colors.nbytes, *errors, len(colors) / time / 1e6


def _codes(textures):
    objects = range(len(textures.objects))
    return np.concatenate(
        [c for i in objects for c in codes_of(textures.records, i, 0, "morton", True)]
    )


def _color_sets():
    for name, folder, resolution in (
        ("helmet", "flight-helmet", 1024),
        ("ship", "dutch-ship", 768),
    ):
        open_scene(asset(folder))
        yield (
            name,
            _codes(bake(resolution=resolution, codec="raw")).astype(np.uint8),
        )
    open_scene(asset("zdm2-level"))
    scenes.sky(0.3)
    scenes.lamp("SUN", direction=(0.4, 0.3, -0.866), energy=2)
    codes = _codes(bake(maps="light", voxels=500_000, codec="raw", samples=16))
    light = np.expm1(codes / HDR_STEPS) * HDR_FLOOR
    yield "lightmap, in 8 bits", np.rint(255 * linear_to_srgb(light.clip(0, 1))).astype(np.uint8)
    survey = dagtex.bake_points(asset("autzen-lidar/autzen_trim.laz"), codec="raw", resolution=1024)
    yield "autzen", _codes(survey).astype(np.uint8)


def _against_etcpak(colors):
    rgba = np.pad(colors[: len(colors) // 16 * 16], ((0, 0), (0, 1)), constant_values=255)
    theirs, _ = seconds(partial(etcpak.compress_bc7, rgba.tobytes(), 4, len(rgba) // 4), 1)
    ours, _ = seconds(partial(dagtex.compress_colors, colors))
    yield "Default VWS encoding", f"{theirs / ours:.1f}× the speed of etcpak's BC7"


def _grids():
    """The two claims of the paper on UV-free texturing."""
    for name in ("flight-helmet", "truck-town", "vr-gallery"):
        open_scene(asset(name))
        merged = bake(resolution=1024)
        size = {"voxel_size": merged.settings.voxel_size}
        one_group = dict.fromkeys(merged.objects, dagtex.ObjectOptions(group="all"))
        whole = bake(object_options=one_group, **size)
        firsts = np.unique(merged.records.first_pages(0), return_index=True)[1]
        apart = sum(bake(merged.objects[i], **size).info()["dag_bytes"] for i in firsts)
        ratio = merged.words.nbytes / whole.words.nbytes
        yield f"{name}: a grid for each mesh", f"{ratio:.2f}× the bytes of one for the scene"
        yield f"{name}: the merged DAG", f"{merged.info()['dag_bytes'] / apart:.2f}× separate ones"
