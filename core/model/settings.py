"""The settings that the panel, the command line, presets and the Python API all share."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from numbers import Integral, Real
from typing import Any

from .errors import DagTexError, require_known
from .layers import LAYERS, LIGHTING_LAYERS, MAPS, Layer

SIZE_SETTINGS = ("resolution", "voxel_size", "voxels")
LENGTH_SETTINGS = ("voxel_size", "ao_distance")
COMPRESSION_SETTINGS = ("error", "codec", "effort", "metric", "order", "mips")
MACHINE_SETTINGS = ("device", "tracer")  # how a bake is computed, which its file does not keep
DEFAULT_VOXELS = 2_000_000
DEFAULT_ERROR = 6.4
IMAGE_CODECS = ("jpeg", "jpeg2000", "png")
CODECS = ("vws", "fws", "raw", "bc1", "bc7", "astc", *IMAGE_CODECS)
METRICS = ("srgb", "cielab")
ORDERS = ("morton", "hilbert")
EFFORTS = ("fast", "best")
LIGHT_PATHS = ("all", "direct", "indirect")
SIDES = ("auto", "single", "double")
DIRECT_LIGHT = ("auto", "sharp", "soft", "mixed")
SPLITS = ("none", "material", "loose")
DEVICES = ("auto", "cpu", "gpu")
TRACERS = ("auto", "fast", "cycles")
BACKENDS = ("auto", "cpu", "cuda")
RECEIVERS = ("any", "static")
ENGINES = ("three", "panda3d", "godot", "unity", "unreal", "generic", "gltf")
LAYOUTS = ("fast", "compact", "offsets")  # the last is another name for compact
MOST_LIGHT_GROUPS = 16
FILTERS = ("nearest", "trilinear", "quadlinear", "multisample", "anisotropic")


def require_number(
    name: str, value: object, least: float, most: float = math.inf, whole: bool = False
) -> None:
    fits = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (fits and least <= value <= most and value != math.inf):  # type: ignore[operator]
        limits = f"from {least:,} to {most:,}" if most < math.inf else f"of at least {least:,}"
        kind = "a whole number" if whole else "a number"
        raise DagTexError(f"{name} must be {kind} {limits}, not {value!r}")


@dataclass(frozen=True)
class ObjectOptions:
    """What one object can choose for itself."""

    density: float = 1.0  # voxels along a metre, relative to the bake's
    sides: str = "auto"
    split: str = "none"
    group: str = ""  # objects of one group share a grid and its roots
    direct_light: str = "auto"  # of a lamp in a lighting bake: in a shadow map, or in the cells
    moves: bool | None = None  # so a lighting bake leaves it out; None is "if it is animated"

    def __post_init__(self) -> None:
        require_number("density", self.density, 1e-4, 1e4)
        require_known("sides", self.sides, SIDES)
        require_known("split", self.split, SPLITS)
        require_known("direct_light", self.direct_light, DIRECT_LIGHT)
        if self.moves not in (None, False, True):
            raise DagTexError(f"moves must be True, False or None, not {self.moves!r}")


@dataclass(frozen=True)
class BakeSettings:
    maps: tuple[str, ...] = ("base_color",)
    resolution: int | None = None
    voxel_size: float | None = None
    voxels: int | None = None
    error: float = DEFAULT_ERROR
    codec: str = "vws"
    effort: str = "fast"
    metric: str = "srgb"  # in which base colour's error is measured
    order: str = "morton"
    mips: bool = True
    samples: int = 32
    denoise: bool = True
    light_paths: str = "all"
    ao_distance: float = 1.0
    sides: str = "auto"  # for the objects that do not choose
    split: str = "none"
    memory: float | None = None  # gigabytes
    lighting: bool = False  # light alone, in cells of any size, for the scene's own materials
    sharp_lamps: int = 4  # about the most lamps that such a bake leaves to shadow maps in one place
    probes: bool = True  # such a bake also has reflections, the sky and the light in the air
    light_groups: bool = False  # it keeps each of Blender's light groups apart
    device: str = "auto"  # on which Cycles runs
    tracer: str = "auto"  # of light: our own rays where they can stand in for Cycles, or either one
    detail: float = 1.0  # how many voxels a lighting bake gives each place, unless they are counted

    def __post_init__(self) -> None:
        names: Any = self.maps.split(",") if isinstance(self.maps, str) else self.maps
        if not isinstance(names, list | tuple | set) or not names:
            raise DagTexError(f"maps must list one or more of {', '.join(MAPS)}")
        names = [str(name).strip() for name in names]
        for name in names:
            require_known("map", name, MAPS)
        object.__setattr__(self, "maps", tuple(dict.fromkeys(names)))
        if sum(getattr(self, name) is not None for name in SIZE_SETTINGS) > 1:
            raise DagTexError("give only one of resolution, voxel_size and voxels")
        if self.resolution is not None:
            require_number("resolution", self.resolution, 1, 250_000, whole=True)
        if self.voxel_size is not None:
            require_number("voxel_size", self.voxel_size, 1e-12, 10**12)
        if self.voxels is not None:
            require_number("voxels", self.voxels, 1, 10**13)
        if self.memory is not None:
            require_number("memory", self.memory, 0.01)
        require_number("detail", self.detail, 0.01, 100)
        require_number("error", self.error, 0, 442)
        require_number("samples", self.samples, 1, 1 << 20, whole=True)
        require_number("ao_distance", self.ao_distance, 1e-6)
        require_known("codec", self.codec, CODECS)
        require_known("effort", self.effort, EFFORTS)
        require_known("light_paths", self.light_paths, LIGHT_PATHS)
        require_known("sides", self.sides, SIDES)
        require_known("split", self.split, SPLITS)
        require_known("metric", self.metric, METRICS)
        require_known("device", self.device, DEVICES)
        require_known("tracer", self.tracer, TRACERS)
        require_known("order", self.order, ORDERS)
        require_number("sharp_lamps", self.sharp_lamps, 0, 64, whole=True)
        if self.lighting and (self.maps != ("light",) or not self.mips or self.order != "morton"):
            raise DagTexError("a lighting bake has the map light alone, with mips, in morton order")
        if self.light_groups and not self.lighting:
            raise DagTexError("light_groups needs a lighting bake; use light-draft or light-final")
        if self.metric == "cielab" and self.codec not in ("vws", "fws"):
            raise DagTexError(f"the codec {self.codec} cannot bound a CIELAB error; use vws or fws")
        for name in ("denoise", "mips", "lighting", "probes", "light_groups"):
            if getattr(self, name) not in (True, False):
                raise DagTexError(f"{name} must be true or false, not {getattr(self, name)!r}")

    @property
    def layers(self) -> tuple[Layer, ...]:
        return tuple(LAYERS[name] for name in (LIGHTING_LAYERS if self.lighting else self.maps))

    def on_machine_of(self, other: "BakeSettings") -> "BakeSettings":
        """With the `other`'s settings of how a bake is computed."""
        return replace(
            self, **{name: getattr(other, name) for name in (*MACHINE_SETTINGS, "memory")}
        )

    def in_units(self, metre: float) -> "BakeSettings":
        """With its lengths in a unit of which `metre` make a metre."""
        lengths = {name: getattr(self, name) for name in LENGTH_SETTINGS}
        return replace(self, **{name: value and value * metre for name, value in lengths.items()})

    def updated(self, changes: Mapping[str, Any]) -> "BakeSettings":
        """A copy with every change that is not None. A new size replaces the old one."""
        for name in changes:
            require_known("setting", name, (field.name for field in fields(self)))
        given = {name: value for name, value in changes.items() if value is not None}
        if given.get("lighting"):
            given = {"maps": ("light",)} | given
        if any(name in given for name in SIZE_SETTINGS):
            given = dict.fromkeys(SIZE_SETTINGS) | given
        return replace(self, **given)


@dataclass(frozen=True)
class ShadowSettings:
    resolution: int = 4096
    receivers: str = "any"
    samples: int = 16  # maps for each area light
    frames: tuple[int, int] | None = None  # first and last; None is the current frame alone
    top_grid: bool = True  # start lookups from a small dense grid, not from one root

    def __post_init__(self) -> None:
        require_number("resolution", self.resolution, 16, 1 << 19, whole=True)
        require_known("receivers", self.receivers, RECEIVERS)
        require_number("samples", self.samples, 1, 1024, whole=True)
        if self.frames is not None:
            first, last = self.frames
            require_number("the first frame", first, -(10**6), 10**6, whole=True)
            require_number("the last frame", last, first, first + 4095, whole=True)


@dataclass(frozen=True)
class VolumeSettings:
    """With neither `bits` nor `error`, 4 bits. Blocks are 16³, or with `error` the best size."""

    bits: int | None = None
    block: int | None = None
    error: float | None = None  # in the data's own units

    def __post_init__(self) -> None:
        if self.bits is not None and self.error is not None:
            raise DagTexError("give either bits or error: an error chooses each block's bits")
        if self.error is not None:
            require_number("error", self.error, 0)
        for name, allowed in (("bits", (1, 2, 4, 8)), ("block", (2, 4, 8, 16, 32, 64, 128))):
            value = getattr(self, name)
            if value is not None and (value not in allowed or not isinstance(value, Integral)):
                raise DagTexError(f"{name} must be one of {allowed}, not {value!r}")


@dataclass(frozen=True)
class JobSettings:
    """Where a job runs, and what it keeps. None of this changes its result."""

    cache: float = 4.0  # gigabytes of finished chunks; 0 keeps none
    scheduler: str | None = None  # of a Dask cluster

    def __post_init__(self) -> None:
        require_number("cache", self.cache, 0)
