import sys
from importlib import import_module

from dagtex.addon.cli.console import quiet_stdout, silence_stdout

SUBJECTS = (
    "textures",
    "colors",
    "props",
    "lookup",
    "light",
    "transport",
    "lighting",
    "levels",
    "updates",
    "live",
    "pictures",
    "surprises",
    "reads",
    "frames",
    "compiling",
    "denoising",
    "shadows",
    "volumes",
    "codecs",
    "tracing",
    "engines",
    "stages",
    "scale",
    "jobs",
    "sidebar",
)

for subject in sys.argv[1:] or SUBJECTS:
    with quiet_stdout():
        rows = list(import_module(f"benchmarks.{subject}").measure())
    print(f"\n{subject}")
    for what, figure in rows:
        print(f"| {what} | {figure} |", flush=True)
silence_stdout()
