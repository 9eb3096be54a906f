"""ASTC 4×4: eight bits a value, from Arm's encoder."""

from ...kernels.codecs.pages import CODEC_ASTC
from ..system.libraries import library
from .astc_tables import astc_tables
from .codec import Codec, Request
from .hardware import hardware_codec


def codec(request: Request) -> Codec:
    def compress(rgba: bytes, width: int, height: int) -> bytes:
        arm = library("astc_encoder")
        presets, flags = arm.ASTCQualityPreset, arm.ASTCConfigFlags.USE_DECODE_UNORM8
        quality = presets.THOROUGH if request.effort == "best" else presets.FAST
        config = arm.ASTCConfig(arm.ASTCProfile.LDR, 4, 4, 1, quality, flags)
        config.tune_partition_count_limit = 2  # all that the readers decode
        image = arm.ASTCImage(arm.ASTCType.U8, width, height, data=rgba)
        return arm.ASTCContext(config).compress(image, arm.ASTCSwizzle.from_str("RGBA"))

    return hardware_codec(request, CODEC_ASTC, compress, astc_tables())
