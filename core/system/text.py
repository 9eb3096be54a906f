"""Text as programs save it: with a byte-order mark, in UTF-16, or with any line ending."""

import json


def plain_text(data: bytes) -> str:
    """Its lines end with a line feed. What is no Unicode is taken as Windows' Western encoding."""
    try:
        text = data.decode(json.detect_encoding(data))
    except UnicodeDecodeError:
        text = data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def is_plain(data: bytes) -> bool:
    """Whether any parser would read it rightly: UTF-8 with no mark, and Unix or Windows lines."""
    return plain_text(data).encode() == data.replace(b"\r\n", b"\n")
