"""Build the zips that Blender installs: `python tools/build_extension.py [PLATFORM…]`."""

import argparse
import json
import re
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
    "windows-arm64": ("win_arm64",),
    "macos-x64": ("macosx_11_0_x86_64",),
    "macos-arm64": ("macosx_12_0_arm64",),
}
# For each Python of the official builds: the first Blender with it, and the first without.
# Early Blender 4.2 picks wheels by platform alone, so one zip cannot serve two Pythons.
Blenders = dict[str, tuple[str, str | None]]
BLENDERS: Blenders = {"3.11": ("4.2.0", "5.1.0"), "3.13": ("5.1.0", None)}
OTHER_BLENDERS: dict[str, Blenders] = {
    "macos-x64": {"3.11": ("4.2.0", "5.0.0")},  # Blender 5 has no build for Intel Macs
    "windows-arm64": {"3.13": BLENDERS["3.13"]},  # numba has no wheel for 3.11 there
}
EXTRAS = ("codecs", "lightmap", "points", "scans")
BLENDERS_OWN = ("bpy", "numpy")
CONTENTS = ("__init__.py", "LICENSE", "README.md", "addon", "core", "kernels", "presets")


def download_wheels(platform: str, python: str, folder: Path) -> list[Path]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = [name for extra in EXTRAS for name in project["optional-dependencies"][extra]]
    needs = [name for name in project["dependencies"] if not name.startswith(BLENDERS_OWN)]
    # pip would judge a marker by this machine, so a library that some platforms lack is an extra.
    needs = [name for name in needs if name.partition(";")[0] not in extras]
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--only-binary=:all:"]
    tags: tuple[str, ...] = PLATFORMS[platform]
    if platform == "macos-arm64" and python != "3.11":  # pyproj has no older wheel for these
        tags += ("macosx_14_0_arm64",)
    command += [f"--platform={tag}" for tag in tags]
    command += ["--python-version", python, "-d", str(folder)]

    def has_wheels(*names: str) -> bool:
        return not subprocess.run([*command, *names], capture_output=True).returncode

    # Only some formats need an extra, and DagTex names the library if one is asked for.
    if not has_wheels(*needs, *extras):
        for name in list(extras):
            if not has_wheels("--no-deps", name):
                print(f"the zip for Python {python} on {platform} lacks {name}", file=sys.stderr)
                extras.remove(name)
        subprocess.run([*command, *needs, *extras], check=True)
    return sorted(path for path in folder.iterdir() if not path.name.startswith(BLENDERS_OWN))


def bounded(manifest: str, first: str, end: str | None) -> str:
    """A manifest for the versions of Blender from `first` up to, but not including, `end`."""
    bounds = f'blender_version_min = "{first}"' + (
        f'\nblender_version_max = "{end}"' if end else ""
    )
    return re.sub(r"(?m)^blender_version_min = .*$", bounds, manifest)


def build(platform: str, python: str, folder: Path, is_official: bool) -> Path:
    manifest = (ROOT / "blender_manifest.toml").read_text(encoding="utf-8")
    manifest = (
        bounded(manifest, *OTHER_BLENDERS.get(platform, BLENDERS)[python])
        if is_official
        else manifest
    )
    target = folder / f"dagtex-{tomllib.loads(manifest)['version']}-python{python}-{platform}.zip"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as downloads:
        wheels = download_wheels(platform, python, Path(downloads))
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
    parser.add_argument(
        "--python",
        metavar="X.Y",
        help="for a Blender with this Python, as Linux distributions build",
    )
    arguments = parser.parse_args()
    for chosen in arguments.platforms or PLATFORMS:
        for version in (
            [arguments.python] if arguments.python else OTHER_BLENDERS.get(chosen, BLENDERS)
        ):
            print(build(chosen, version, arguments.output, is_official=not arguments.python))
