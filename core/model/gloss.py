"""The constants of highlights and reflections, which the CPU and the shaders share."""

NARROWEST_HIGHLIGHT = 0.01  # GGX's alpha
ROUGHEST_REFLECTION, REFLECTION_FADE = (
    0.8,
    0.3,
)  # toward that roughness, probes give way to soft light
BRIGHTEST_REFLECTION = 1.5  # times a probe's own, where a surface has more light than the probe

# In cells of the grid that chooses a point's probes.
PROBE_LIFT = 0.6  # above the surface, so that a wall takes the probes of its own room
PROBE_BLEND = 3.0  # the difference in distance over which two probes blend
NEAREST_REFLECTION = 2.0  # a point outside a probe's box still sees something ahead
