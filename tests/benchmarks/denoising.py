"""The filter of lighting bakes against Open Image Denoise, on a flat tile with the same samples."""

import bpy
import numpy as np

from dagtex.addon.cycles.farm import TraceOptions
from dagtex.addon.cycles.tracer import trace_targets
from dagtex.addon.scene.importing import new_scene
from dagtex.core.lighting.estimate import Estimate, Estimator, Measurements
from dagtex.core.lighting.tuning import NOISY
from dagtex.core.transport.cycles import Measure
from dagtex.kernels.lighting.sites import Anchors
from support import scenes
from support.light_error import denoised

SIDE = 64


def measure():
    new_scene()
    scenes.room()
    x, z = (np.indices((SIDE, SIDE)).reshape(2, -1) + 0.5) / SIDE * 2 - 1
    points = np.column_stack((x, 0 * x + 0.999, z))  # the back wall
    probes = points[:, None] + np.array([(0, 0, 0), (1e-3, 0, 0), (0, 0, 1e-3)])
    truth, noisy = (
        trace_targets(bpy.context.scene, TraceOptions(), Measure("light"), probes, samples, samples)
        for samples in (1024, 16)
    )
    cells, ones = np.arange(SIDE**2).reshape(SIDE, SIDE), np.ones(SIDE**2)
    pairs = [np.stack((each[:-1], each[1:]), axis=2).reshape(-1, 2) for each in (cells, cells.T)]
    anchors = Anchors(points, 0 * points, ones < 0, ones < 0, ones < 0, ones, ones, 0 * ones)
    measured, estimate = Measurements(cells.ravel(), noisy, 0 * noisy), Estimate.blank(SIDE**2)
    for _ in range(3):
        estimate = Estimator(measured, anchors, np.vstack(pairs), 0.03 * truth.mean(), NOISY).after(
            estimate
        )
    theirs = denoised(noisy.reshape(SIDE, SIDE, 3), "RTLightmap").reshape(-1, 3)
    for name, light in (("None", noisy), ("DagTex's", estimate.light), ("OIDN's", theirs)):
        yield name, f"{np.abs(light - truth).sum() / truth.sum():.1%}"
