"""The light at points, gathered from a solved field. It needs no Blender, so a farm can do it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels.transport.gather import DIRECT, INDIRECT, TILTED, Gathering
from ..jobs.cache import Arrays
from ..jobs.runner import Call, Runner
from ..model.arrays import Array
from ..model.scene import Scene
from ..model.srgb import LUMA
from .check import Correction
from .interface import Advance, Light, Points, Request
from .light_field import RAYS_AT_ONCE, LightField, gathering
from .measuring import Measuring, gradients_from
from .ray_scene import Linking


def _light(field: LightField, job: Gathering) -> Arrays:
    return [field.gather(job)]


class Gatherer(NamedTuple):
    rays_a_sample: float
    shares: tuple[float, float]  # of direct and of indirect light
    linking: Linking
    correction: Correction

    def gathered(
        self,
        host: Measuring,
        points: Points,
        request: Request,
        call_for: Callable[[Gathering], Call],
        advance: Advance,
    ) -> Array:
        """The results of one call for each chunk of the points."""
        rays = round(request.samples * self.rays_a_sample)
        unlit = self.linking.unlit(request.unlit_by)

        def call(chunk: Points, seed: int) -> Call:
            return call_for(gathering(chunk, unlit, rays, seed)._replace(shares=self.shares))

        task = request.quantity, rays, unlit
        return host.in_chunks(
            points, RAYS_AT_ONCE // rays, task, call, lambda count: advance(count * request.samples)
        )

    def light(
        self,
        host: Measuring,
        points: Points,
        request: Request,
        field: Callable[[], LightField],
        advance: Advance,
    ) -> Light:
        """`field` is asked for only if a chunk is missing from the cache."""
        found = self.gathered(host, points, request, lambda job: (_light, field(), job), advance)
        direct, bounced = found[:, DIRECT] * self.shares[0], found[:, INDIRECT] * self.shares[1]
        values = direct + bounced * self.correction.at(points.positions)[:, None]
        normals = points.normals if points.shading_normals is None else points.shading_normals
        gradients = gradients_from(normals, found[:, TILTED].T, (direct + bounced) @ LUMA)
        return Light(values.astype(np.float32), gradients)


class SolvedTransport(Measuring):
    """What a fast transport becomes on its way to a worker."""

    def __init__(self, gatherer: Gatherer, field: LightField) -> None:
        super().__init__(Scene(()), Runner())
        self._gatherer, self._field = gatherer, field
        self.origin, self.describe = np.zeros(3), tuple

    def one_side(self, points: Points, request: Request, advance: Advance) -> Light:
        return self._gatherer.light(self, points, request, lambda: self._field, advance)
