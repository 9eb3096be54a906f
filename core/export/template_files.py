"""The texts in `templates/`, whose `@NAME@` marks are filled in at export."""

import re
from pathlib import Path

TEMPLATES = Path(__file__).parent / "templates"
Contents = dict[str, str | bytes]  # by a file's name in the exported folder


def template(name: str, **marks: object) -> str:
    text = (TEMPLATES / name).read_text(encoding="utf-8")
    return re.sub(r"@([A-Z_]+)@", lambda found: str(marks[found[1].lower()]), text)
