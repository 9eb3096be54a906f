"""Finished shadow maps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels.shadow import records as at
from ...kernels.shadow.lookup import PREVIEW_PCF, SHADE, Receivers
from ...kernels.shadow.nodes import check_nodes
from ..lookup import Backend, choose_backend
from ..model.arrays import Array, lengths, offsets, query_points, unit
from ..model.errors import expect, require_known
from ..model.settings import require_number
from ..store import container

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, eq=False, repr=False)
class ShadowSet:
    """The compressed shadow maps of some lights."""

    words: Array  # uint32, laid out as `kernels.shadow.records` says
    light_names: tuple[str, ...]
    receivers: str
    first_frame: int

    KIND = "shadows"

    @property
    def lights(self) -> list[str]:
        return list(self.light_names)

    def light_words(self, index: int) -> Array:
        is_last = index + 1 == len(self.light_names)
        return self.words[self.words[1 + index] : None if is_last else self.words[2 + index]]

    def visibility(
        self,
        light: str,
        points: "ArrayLike",
        normals: "ArrayLike | None" = None,
        pcf: int = 1,
        *,
        lod: "ArrayLike" = 0.0,
        frame: int | None = None,
        backend: Backend = "cpu",
    ) -> Array:
        """Float32 (N,), 1 where a world point is lit, from pcf² taps in cells of 2^lod texels.

        A fractional `lod` blends two levels. A point whose normal faces away, or that lies
        outside a spot's cone, is not lit.
        """
        require_known("light", light, self.light_names)
        require_number("pcf", pcf, 1, 64, whole=True)
        index = self.light_names.index(light)
        last_frame = self.first_frame + int(self.light_words(index)[at.LIGHT_FRAMES]) - 1
        frame = self.first_frame if frame is None else frame
        require_number("frame", frame, self.first_frame, last_frame, whole=True)
        receivers = Receivers(*query_points(points, normals, lod))
        return choose_backend(backend).shadows(
            self.words, index, frame - self.first_frame, int(pcf), receivers
        )

    def preview_shade(
        self,
        points: Array,
        normals: Array,
        falloff: bool,
        backend: Backend,
        footprints: Array | float = 0.0,
    ) -> Array:
        """The light (N,) of all lamps together, from a fifth in shadow to 1, as previews show it.

        With `falloff` it also darkens toward grazing light. Its twin is the reader's
        `dt_filtered_shade`.
        """
        lit = np.zeros(len(points))
        for index, name in enumerate(self.light_names):
            view = self.light_words(index)[at.LIGHT_VIEWS :].view(np.float32)
            toward = view[at.VIEW_EYE :][:3] - view[at.VIEW_EYE + 3] * points
            facing = np.einsum("ni,ni->n", unit(toward), normals).clip(0)
            reach = 0.5 * PREVIEW_PCF * view[at.VIEW_TEXEL] * lengths(toward)
            lods = np.log2(np.fmax(footprints / reach.clip(1e-30), 1))
            visible = self.visibility(name, points, normals, PREVIEW_PCF, lod=lods, backend=backend)
            lit += visible * facing if falloff else visible
        return SHADE + (1 - SHADE) * lit.clip(0, 1)

    def info(self) -> dict[str, Any]:
        lights = {}
        for index, name in enumerate(self.light_names):
            words = self.light_words(index)
            lights[name] = {
                "resolution": int(words[at.LIGHT_RESOLUTION]),
                "maps": int(words[: at.LIGHT_RESOLUTION].prod()),
                "bytes": words.nbytes,
            }
        return {"receivers": self.receivers, "lights": lights}

    def save(self, path: str | Path) -> None:
        manifest = {
            "kind": self.KIND,
            "lights": self.light_names,
            "receivers": self.receivers,
            "first_frame": self.first_frame,
        }
        container.write(path, manifest, {"words": self.words})

    @classmethod
    def from_file(cls, manifest: Mapping[str, Any], buffers: Mapping[str, Array]) -> "ShadowSet":
        names, words = container.names(manifest["lights"]), buffers["words"]
        expect(0 < len(names) == words[0] < len(words), "bad light count")
        shadows = cls(words, names, str(manifest["receivers"]), int(manifest["first_frame"]))
        for index in range(len(names)):
            _check_light(shadows.light_words(index))
        return shadows


def joined_lights(lights: Sequence[Array]) -> Array:
    """The words of a shadow set, from those of its lights."""
    starts = offsets(np.array([len(light) for light in lights]))[:-1] + 1 + len(lights)
    return np.concatenate((np.array([len(lights), *starts], np.uint32), *lights))


def _check_light(words: Array) -> None:
    frames, samples, faces, resolution, height, top_levels, planes, nodes = words[:8].tolist()
    expect(top_levels <= height <= 20 and 0 < resolution <= 1 << height, "bad shadow map size")
    views, cells = frames * samples * faces, 4**top_levels
    grids = at.LIGHT_VIEWS + views * at.VIEW_SIZE
    expect(views and grids + cells <= planes <= nodes <= len(words), "bad shadow offsets")
    tops = words[at.LIGHT_VIEWS + at.VIEW_TOP : grids : at.VIEW_SIZE]
    expect(grids <= tops.min() and tops.max() <= planes - cells, "bad top grid offsets")
    halves, plane_count = words[nodes:].view(np.uint16), (nodes - planes) // 3
    starts = np.zeros(len(halves), bool)
    expect(check_nodes(halves, plane_count, starts), "a malformed shadow node")
    entries = words[grids:planes]
    expect(starts[entries[entries & 1 == 1] >> 1].all(), "a top grid points into a node")
    expect((entries[entries & 3 == 2] >> 2 < plane_count).all(), "a top grid names no plane")
