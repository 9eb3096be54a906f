"""DagTex: bake without UVs into compressed voxel DAGs.

This is both the Blender extension and the Python package. Names load on first use, so
importing it needs neither Blender nor numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "bake": ".addon.api",
    "bake_shadows": ".addon.api",
    "bake_points": ".addon.standalone",
    "trace": ".addon.standalone",
    "compare": ".addon.standalone",
    "write_texture": ".core.export.gpu_texture",
    "clear_cache": ".core.jobs.cache",
    "Camera": ".core.model.camera",
    "compress_volume": ".addon.standalone",
    "write_vdb": ".addon.volumes",
    "export": ".addon.export",
    "write_image": ".addon.write_back",
    "write_colors": ".addon.write_back",
    "write_materials": ".addon.write_materials",
    "restore_materials": ".addon.stored.baked_looks",
    "ShadowSet": ".core.baked.shadow_set",
    "Volume": ".core.baked.volume",
    "Look": ".core.baked.looks",
    "preview": ".addon.api",
    "load": ".core.baked.files",
    "recompress": ".core.bake.recompress",
    "voxelize": ".core.voxel.voxels",
    "compress_colors": ".core.codecs.colors",
    "BakeSettings": ".core.model.settings",
    "ObjectOptions": ".core.model.settings",
    "TextureSet": ".core.baked.texture_set",
    "DagTexError": ".core.model.errors",
}
__all__ = [*_HOMES, "register", "unregister"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *_HOMES]


def register() -> None:
    from .addon import registration

    registration.register()


def unregister() -> None:
    from .addon import registration

    registration.unregister()
