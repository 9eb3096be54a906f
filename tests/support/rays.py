"""Embree, as the reference for shadows."""

import numpy as np
from embreex import mesh_construction, rtcore_scene


class Embree:
    def __init__(self, corners):
        self._scene = rtcore_scene.EmbreeScene()
        mesh_construction.TriangleMesh(self._scene, np.asarray(corners, np.float32))
        self._lift = 2e-6 * np.ptp(corners)

    def lit(self, points, toward, normals=None):
        """Whether rays along `toward` go free for the whole of its length."""
        origins = points if normals is None else points + self._lift * normals
        rays = np.ascontiguousarray(np.broadcast_to(toward, points.shape), np.float32)
        hits = self._scene.run(origins.astype(np.float32), rays, query="DISTANCE")
        return hits >= 1

    def occluded(self, origins, rays):
        return self._scene.run(origins, rays, query="OCCLUDED")
