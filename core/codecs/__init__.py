"""Compressing values, so that any one of them can be read without the rest.

It takes rows of integer codes and gives pages of words. Each codec is a module that is named in
`settings.CODECS`, with one function: `codec`.
"""

from importlib import import_module

from .codec import Codec, Request


def make_codec(name: str, request: Request) -> Codec:
    return import_module(f".{name}", __name__).codec(request)
