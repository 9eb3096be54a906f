"""Build the zips that Blender installs: `python tools/build_extension.py [PLATFORM…]`."""

import argparse
import json
import subprocess
import sys
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PLATFORMS = {
    "linux-x64": ("manylinux_2_28_x86_64", "manylinux2014_x86_64"),
    "windows-x64": ("win_amd64",),
    "macos-arm64": ("macosx_12_0_arm64",),
}
PYTHONS = ("3.11", "3.13")
EXTRAS = ("codecs", "points", "scans")
BLENDERS_OWN = ("bpy", "numpy")
CONTENTS = ("__init__.py", "LICENSE", "README.md", "addon", "core", "kernels", "presets")


def download_wheels(platform: str, folder: Path) -> list[Path]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needs = [name for name in project["dependencies"] if not name.startswith(BLENDERS_OWN)]
    needs += [name for extra in EXTRAS for name in project["optional-dependencies"][extra]]
    for python in PYTHONS:
        command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"]
        command += [f"--platform={tag}" for tag in PLATFORMS[platform]]
        subprocess.run([*command, "--python-version", python, "-d", folder, *needs], check=True)
    return sorted(path for path in folder.iterdir() if not path.name.startswith(BLENDERS_OWN))


def build(platform: str, folder: Path) -> Path:
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    target = folder / f"dagtex-{tomllib.loads(manifest)['version']}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as downloads:
        wheels = download_wheels(platform, Path(downloads))
        listed = json.dumps([f"./wheels/{wheel.name}" for wheel in wheels])
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
            lines = f'platforms = ["{platform}"]\nwheels = {listed}\n'
            archive.writestr("blender_manifest.toml", lines + manifest)
            for wheel in wheels:
                archive.write(wheel, f"wheels/{wheel.name}", zipfile.ZIP_STORED)
            for name in CONTENTS:
                for path in (ROOT / name, *sorted((ROOT / name).rglob("*"))):
                    if path.is_file() and "__pycache__" not in path.parts:
                        archive.write(path, path.relative_to(ROOT))
    return target


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("platforms", nargs="*", metavar="PLATFORM", help=", ".join(PLATFORMS))
    parser.add_argument("-o", "--output", type=Path, default=ROOT / "dist")
    arguments = parser.parse_args()
    for chosen in arguments.platforms or PLATFORMS:
        print(build(chosen, arguments.output))
