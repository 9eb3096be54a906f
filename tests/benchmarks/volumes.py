import numpy as np
import zfpy
from skimage.metrics import structural_similarity

import dagtex
from benchmarks.timing import seconds
from dagtex.addon.scene.importing import new_scene
from dagtex.addon.volumes import read_vdb
from dagtex.core.volume.sources import read_field
from support.assets import asset


def measure():
    scan = read_field(asset("ct-phantom/ct_phantom.nrrd")).values
    scan = np.ascontiguousarray(scan)
    for bits in (1, 2, 4, 8):
        cells = [_quality(scan, dagtex.compress_volume(scan, bits, n)) for n in (2, 4, 16, 128)]
        yield f"CT, {bits} bits, blocks of 2, 4, 16 and 128", "; ".join(cells)
    path = asset("vdb-wdas-cloud/wdas_cloud_sixteenth.vdb")
    cloud = read_vdb(path, None).values
    for name, values, error in (("CT", scan, 8), ("Cloud", cloud, 0.01)):
        ours, volume = seconds(lambda v=values, e=error: dagtex.compress_volume(v, error=e))
        worst = np.abs(volume.decode() - values.astype(float)).max()
        ratio, bits = (
            values.nbytes / volume.words.nbytes,
            8 * volume.words.nbytes / (values != 0).sum(),
        )
        yield (
            f"{name}, error {error}",
            f"{ratio:.2f}:1, {bits:.1f} bits a voxel that is not 0, worst {worst:.3g}",
        )
        theirs, size = _zfp(values.astype(np.float32), error)
        yield (
            f"{name}, encoding",
            f"{theirs / ours:.1f}× zfpy, at {volume.words.nbytes / size:.2f}× its size",
        )
    new_scene()
    (skipping, first), (plain, second) = (
        seconds(lambda s=skip: dagtex.preview(volume, size=(640, 480), skip_empty=s), 2)
        for skip in (True, False)
    )
    difference = np.abs(first.pixels - second.pixels).max()
    yield "Cloud, skipping", f"{plain / skipping:.1f}× faster, largest difference {difference:.1g}"


def _quality(values, volume):
    decoded, span = volume.decode().astype(float), float(values.max()) - float(values.min())
    psnr = 10 * np.log10(span**2 / np.square(decoded - values).mean())
    middle = np.s_[:, :, values.shape[2] // 2]
    ssim = structural_similarity(decoded[middle], values[middle].astype(float), data_range=span)
    return f"{values.nbytes / volume.words.nbytes:.2f}:1, {psnr:.1f} dB, SSIM {ssim:.3f}"


def _zfp(values, error):
    """ZFP stays well inside its tolerance, so it gets the largest that still meets `error`."""
    for factor in (16, 8, 4, 2, 1):
        time, packed = seconds(lambda f=factor: zfpy.compress_numpy(values, tolerance=error * f), 1)
        if np.abs(zfpy.decompress_numpy(packed) - values).max() <= error:
            break
    return time, len(packed)
