"""One object of a bake, as its file names it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BakedObject:
    """What a bake remembers of an object, to tell later whether it still fits."""

    name: str
    signature: list[float]  # of its mesh when it was baked
    split: str
    density: float

    @property
    def is_cloud(self) -> bool:
        return self.signature[0] == 0
