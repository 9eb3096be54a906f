"""Small input files, and the ways in which programs save text."""

import codecs

ORANGE = 200, 120, 40
SAVINGS = {
    "plain": (b"", "utf-8", "\n"),
    "marked": (codecs.BOM_UTF8, "utf-8", "\r\n"),
    "utf-16": (codecs.BOM_UTF16_LE, "utf-16-le", "\r\n"),
    "old mac": (codecs.BOM_UTF16_BE, "utf-16-be", "\r"),
    "western": (b"", "cp1252", "\r"),
}


def saved_as(text, saving):
    mark, encoding, ending = SAVINGS[saving]
    return mark + text.replace("\n", ending).encode(encoding)


def ply_text(kind, color, element="vertex", is_mesh=False, names=("red", "green", "blue")):
    """The unit square, with one colour on each vertex or on its face."""
    declared = {element: "".join(f"property {kind} {name}\n" for name in names)}
    values = {element: "".join(f" {value}" for value in color)}
    header = "ply\nformat ascii 1.0\ncomment café\nelement vertex 4\n"
    header += "".join(f"property float {axis}\n" for axis in "xyz") + declared.get("vertex", "")
    body = "".join(f"{x} 0{values.get('vertex', '')}\n" for x in ("0 0", "1 0", "1 1", "0 1"))
    if is_mesh:
        header += "element face 1\nproperty list uchar int vertex_indices\n"
        header, body = (
            header + declared.get("face", ""),
            f"{body}4 0 1 2 3{values.get('face', '')}\n",
        )
    return f"{header}end_header\n{body}"
