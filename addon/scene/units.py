"""Settings give lengths in metres, and a scene may have another unit."""

from typing import Any


def units_in_a_metre(scene: Any) -> float:
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else 1 / float(f"{units.scale_length:.7g}")
