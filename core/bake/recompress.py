"""Changing a bake's compression without baking again."""

from dataclasses import replace

from ..codecs.codec import Pages
from ..codecs.pages import PageWriter
from ..format.assemble import assemble
from ..format.cells import codes_of
from ..format.disassemble import meshes_of
from ..format.layer_writer import codec_for
from ..format.texture_set import TextureSet
from ..model.errors import DagTexError
from ..model.layers import LAYERS
from ..model.settings import DEFAULT_ERROR, BakeSettings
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
    settings, spool = replace(settings, maps=textures.settings.maps), Spool()

    def pages_of(index: int, slot: int, _: int) -> list[Pages]:
        name = settings.maps[slot]
        writer = PageWriter(codec_for(name, settings), LAYERS[name].channels, spool)
        for codes in codes_of(textures.records, index, slot, settings.order, settings.mips):
            writer.write(codes)
        return writer.close()

    dag = DagBuilder(settings.mips)
    bodies = list(meshes_of(textures, dag, pages_of))
    return assemble(bodies, dag, settings, textures.settings.voxel_size)
