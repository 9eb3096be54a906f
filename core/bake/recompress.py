"""Changing a bake's compression without baking again."""

from dataclasses import replace

from ..baked.assemble import assemble
from ..baked.disassemble import meshes_of
from ..baked.texture_set import TextureSet
from ..codecs.codec import Pages
from ..codecs.pages import PageWriter
from ..model.errors import DagTexError
from ..model.settings import COMPRESSION_SETTINGS, DEFAULT_ERROR, BakeSettings
from ..store.cells import codes_of
from ..store.layer_writer import codec_for
from ..system.spool import Spool
from ..voxel.dag import DagBuilder


def recompress(
    textures: TextureSet,
    error: float = DEFAULT_ERROR,
    codec: str = "vws",
    effort: str = "fast",
    *,
    metric: str = "srgb",
    order: str | None = None,
    mips: bool | None = None,
) -> TextureSet:
    """`error` counts from the stored values, so it adds to the error of the bake.

    The order and the mips stay as they are unless they are given.
    """
    changes = {"error": error, "codec": codec, "effort": effort, "metric": metric}
    settings = textures.settings.updated(changes | {"order": order, "mips": mips})
    if settings.mips and not textures.settings.mips:
        raise DagTexError("this bake has no mip levels to keep; bake it again with them")
    return recompressed(textures, settings)


def recompressed(textures: TextureSet, settings: BakeSettings) -> TextureSet:
    """The same voxels and layers, with the compression of `settings`."""
    spool, old = Spool(), textures.settings
    settings = old.updated({name: getattr(settings, name) for name in COMPRESSION_SETTINGS})

    def pages_of(index: int, slot: int, _: int) -> list[Pages]:
        layer = textures.layers[slot]
        writer = PageWriter(codec_for(layer, settings), layer.channels, spool)
        for codes in codes_of(textures.records, index, slot, settings.order, settings.mips):
            writer.write(codes)
        return writer.close()

    dag = DagBuilder(settings.mips)
    meshes = list(meshes_of(textures, dag, pages_of))
    others = tuple(recompressed(each, settings) for each in textures.other_groups)
    first = textures.with_cells_of(assemble(meshes, dag, textures.layers, settings))
    return replace(first, other_groups=others)
