"""Colour codecs. Each is a module, named in `settings.CODECS`, with one function: `codec`."""

from importlib import import_module

from .codec import Codec, Request


def make_codec(name: str, request: Request) -> Codec:
    return import_module(f".{name}", __name__).codec(request)
