"""The tuned numbers of our own light transport, and what each trades."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    # Time against noise.
    # The rays that stand for one sample of Cycles, at these numbers of triangles. Among few, a ray
    # is far cheaper than a path, and their large plain faces show noise most.
    rays_a_sample: tuple[float, float] = (4.0, 1.45)
    triangle_range: tuple[int, int] = (5_000, 100_000)
    rays_a_mirror_sample: float = 0.5  # from the surface that a reflection probe sees
    emitter_share: float = 0.5  # samples of emitters, for each of those rays
    even_share: float = 0.4  # of guided rays; less trusts a guide more, and risks fireflies

    # The cache of bounced light: time and memory against an error that varies slowly.
    patches_a_cell: float = 0.2
    patch_range: tuple[int, int] = (4_000, 120_000)
    patches_a_room: float = 10  # along it, at most
    members_a_patch: int = 10  # the points from which its rays start
    least_members: int = 2
    rays_a_member: tuple[int, ...] = (2, 5)  # in each pass; all but the last only teach the zones
    least_rays: int = 12  # of a patch with few members
    near: float = 0.6  # patches: a ray that is shorter goes on. Less leaks light into crevices
    patches_a_zone: float = 4  # along it
    most_weights: int = 8_000_000  # of emitters in zones; beyond it, zones grow
    hot_error: float = 10  # in its bounced light: a patch whose direct light is less sure has none
    doubt: float = 0.75  # the power of an emitter's measured visibility, in its weight

    # Materials: memory against detail. Lengths are in rooms.
    color_texel: float = 1 / 12
    cutout_texel: float = 1 / 200
    most_texels: int = 1_500_000
    most_glow_groups: int = 256
    bright_sky: float = 6  # times its mean: what is brighter is sampled like a lamp

    # The check by Cycles: time against how small an error it can see.
    checks_a_patch: float = 0.4
    most_checks: int = 16_000
    check_samples: int = 16
    check_spacing: float = 3  # rooms between the places that get a factor of their own
    # Shares of the light: a scene that is further off is left to Cycles. Its clamp may take much.
    misses: tuple[float, float] = (-0.35, 0.2)


TUNING = Tuning()
