"""Copies of text files that Blender's importers would misread, such as those in UTF-16."""

import json
import os
import re
from pathlib import Path
from urllib.parse import quote, unquote

from ...core.cloud.ply import joined_ply, plain_ply
from ...core.model.progress import log
from ...core.system.text import is_plain, plain_text


def importable(path: Path, folder: Path) -> Path:
    """`path`, or a plain copy of it in `folder` that refers to the same other files."""
    suffix, copy = path.suffix.lower(), folder / path.name
    if suffix == ".obj":
        return _obj(path, copy)
    if suffix == ".ply":
        copy.write_bytes(joined_ply(*plain_ply(path)))
        return copy
    with path.open("rb") as file:
        start = file.read(512)
    is_binary_stl = path.stat().st_size == 84 + 50 * int.from_bytes(start[80:84], "little")
    is_text = suffix in (".gltf", ".usda") or (suffix == ".stl" and not is_binary_stl)
    if not (is_text or b"#usda" in start.replace(b"\0", b"")[:12]):
        return path
    if is_plain(data := path.read_bytes()):
        return path
    text = plain_text(data)
    if suffix == ".gltf":
        document = json.loads(text)
        for entry in (*document.get("buffers", ()), *document.get("images", ())):
            if not entry.get("uri", "data:").startswith("data:"):
                entry["uri"] = quote((path.parent / unquote(entry["uri"])).as_posix())
        text = json.dumps(document)
    text = (
        re.sub(r"@([^@\n]+)@", lambda found: f"@{(path.parent / found[1]).as_posix()}@", text)
        if "usd" in suffix
        else text
    )
    copy.write_bytes(text.encode())
    return copy


def _obj(path: Path, copy: Path) -> Path:
    text, libraries = plain_text(data := path.read_bytes()), []
    for line in re.findall(r"(?m)^[ \t]*mtllib[ \t]+(.*\S)", text):
        whole = path.parent / line.strip('"').replace("\\", "/")
        several = [path.parent / name for name in line.split()]
        libraries += several if not whole.is_file() and all(map(Path.is_file, several)) else [whole]
    for missing in (each for each in libraries if not each.is_file()):
        log.warning(f"the material library {missing} is missing, and its materials with it")
    named = len(libraries) == text.count("mtllib") and not re.search(r"mtllib.*\\", text)
    found = [
        each for each in dict.fromkeys((*libraries, path.with_suffix(".mtl"))) if each.is_file()
    ]
    if named and is_plain(data) and all(is_plain(each.read_bytes()) for each in found):
        return path
    copy.with_suffix(".mtl").write_bytes("\n".join(map(_mtl, found)).encode())
    copy.write_bytes(re.sub(r"(?m)^[ \t]*mtllib\b.*$", "", text).encode())  # its namesake is read
    return copy


def _mtl(path: Path) -> str:
    def with_full_path(line: re.Match[str]) -> str:
        """Options come first and a name may have spaces, so the longest ending that exists wins."""
        for gap in re.finditer(r"[ \t]+", line[0]):
            texture = path.parent / line[0][gap.end() :].strip('" ').replace("\\", "/")
            if os.path.isfile(texture):  # noqa: PTH113, as a name may be too long for Path's
                return f"{line[0][: gap.end()]}{texture}"
        return line[0]

    pattern = r"(?mi)^[ \t]*(map_\w+|bump|norm|disp|refl)[ \t].*$"
    return re.sub(pattern, with_full_path, plain_text(path.read_bytes()))
