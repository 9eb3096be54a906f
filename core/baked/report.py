"""A bake's figures in words, for the command line and the panel."""

from collections.abc import Mapping
from typing import Any


def byte_size(count: float) -> str:
    for unit in ("B", "kB", "MB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:.3g} GB"


def comparison_lines(info: Mapping[str, Any]) -> list[str]:
    return [
        f"{name}: RMSE {errors['rmse']:.2f}, largest error {errors['largest_error']:.1f}"
        for name, errors in info["maps"].items()
    ] + [
        f"view {number} of {info['shown']}: RMSE {view['rmse']:.2f}, MS-SSIM {view['ms_ssim']:.4f}"
        for number, view in enumerate(info["views"], 1)
    ]


def summary_lines(info: Mapping[str, Any]) -> list[str]:
    lines = []
    if "kind" in info:
        version = info["format_version"]
        lines.append(f"{info['kind']}, format {version}, {byte_size(info['file_bytes'])}")
    if "maps" in info:
        lines.append(f"{info['objects']:,} objects, {info['voxels']:,} voxels")
        bits = 8 * info["dag_bytes"] / info["voxels"]
        lines.append(f"DAG: {byte_size(info['dag_bytes'])}, {bits:.1f} bits a voxel")
        for name, entry in info["maps"].items():
            size = entry.get("archive_bytes", entry["bytes"])
            lines.append(f"{name}: {byte_size(size)}, {size / entry['raw_bytes']:.1%} of raw")
    if "air_probes" in info:
        lines.append(
            f"{info['air_probes']:,} air probes, {info['reflection_probes']} reflection probes"
        )
    if "light_groups" in info:
        lines.append(f"light groups: {', '.join(info['light_groups'])}")
    for name, light in info.get("lights", {}).items():
        share = light["bytes"] / (4 * light["maps"] * light["resolution"] ** 2)
        maps = f"{light['maps']} × {light['resolution']:,}²"
        lines.append(f"{name}: {maps}, {byte_size(light['bytes'])}, {share:.3%} of raw")
    if "shape" in info:
        shape, ratio = " × ".join(map(str, info["shape"])), info["source_bytes"] / info["bytes"]
        lines.append(f"{shape} {info['dtype']}: {byte_size(info['bytes'])}, {ratio:.2f}:1")
    return lines
