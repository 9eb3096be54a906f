"""Opening a `.dagtex` file of any kind."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..model.errors import DagTexError, require_known
from ..model.layers import COMBINED, SHADOWS
from ..store import container
from .cropping import cropped
from .shadow_set import ShadowSet
from .texture_set import TextureSet
from .volume import Volume

Baked = TextureSet | ShadowSet | Volume
Files = Baked | str | Path | Sequence[Baked | str | Path]
_KINDS: dict[str, type[Baked]] = {kind.KIND: kind for kind in (TextureSet, ShadowSet, Volume)}


def load(path: str | Path, *, region: Any = None) -> Baked:
    """Read a file and check every offset in it.

    Of a lighting bake, `region` keeps only what lights the box between two corners of the world.
    """
    with container.reading(Path(path)):
        manifest, buffers = container.read(Path(path))
        baked = _KINDS[manifest["kind"]].from_file(manifest, buffers)
    return baked if region is None else cropped(baked, region)


def describe(path: str | Path) -> dict[str, Any]:
    """What `dagtex info` prints."""
    baked = load(path)
    with container.reading(Path(path)):
        version = container.peek(Path(path))[0]["format_version"]
    return baked.info() | {
        "kind": baked.KIND,
        "format_version": version,
        "file_bytes": Path(path).stat().st_size,
    }


@dataclass(frozen=True)
class Bakes:
    """The bakes that are shown or exported together: at most one of each kind."""

    textures: TextureSet | None = None
    shadows: ShadowSet | None = None
    volume: Volume | None = None

    @classmethod
    def of(cls, files: "Files | Bakes") -> "Bakes":
        if isinstance(files, Bakes):
            return files
        listed = files if isinstance(files, Sequence) and not isinstance(files, str) else [files]
        baked = [each if isinstance(each, Baked) else load(each) for each in listed]
        by_kind: dict[str, Any] = {each.KIND: each for each in baked}
        if not 0 < len(baked) == len(by_kind):
            raise DagTexError("give at most one file of each kind: textures, shadows and volume")
        return cls(**by_kind)

    @property
    def views(self) -> list[str]:
        """The names of all that a picture can show, with the default first."""
        maps = self.textures.maps if self.textures else []
        mixed = "base_color" in maps and {"alpha", "emission", "light", "ao"} & set(maps)
        first = COMBINED if mixed or self.shadows or self.is_lighting or not maps else maps[0]
        first = "base_color" if first != COMBINED and "base_color" in maps else first
        return list(dict.fromkeys([first, COMBINED, *maps, *[SHADOWS] * bool(self.shadows)]))

    @property
    def is_lighting(self) -> bool:
        """Whether the scene's own materials are to be shown, under a lighting bake."""
        return bool(self.textures and self.textures.settings.lighting)

    @property
    def light_groups(self) -> list[str]:
        """Those that can be switched."""
        return self.textures.light_groups if self.textures and self.is_lighting else []

    @property
    def is_points(self) -> bool:
        return bool(self.textures and all(each.is_cloud for each in self.textures.baked_objects))

    @property
    def is_unlit(self) -> bool:
        """Whether it has colours but no light to show their shape. A scan's include light."""
        maps = set(self.textures.maps if self.textures else ())
        return "base_color" in maps and not (
            self.shadows or self.is_points or maps & {"light", "ao"}
        )

    def shown_map(self, name: str | None) -> str:
        require_known("map", name or self.views[0], self.views)
        return name or self.views[0]


def textures_in(files: Files) -> TextureSet:
    textures = Bakes.of(files).textures
    if textures is None:
        raise DagTexError("this needs a bake of textures, not of shadows or a volume")
    return textures
