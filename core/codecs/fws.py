"""Fixed-weight blocks: like `vws`, with weights of three bits throughout."""

from .codec import Codec, Request
from .vws import line_codec


def codec(request: Request) -> Codec:
    return line_codec(request, 3, 3)
