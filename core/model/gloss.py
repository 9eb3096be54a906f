"""The constants of highlights and reflections, which the CPU and the shaders share."""

NARROWEST_HIGHLIGHT = 0.01  # GGX's alpha
ROUGHEST_REFLECTION = 0.8  # toward this roughness, probes give way to soft light
REFLECTION_FADE = 0.3
BRIGHTEST_REFLECTION = 1.0  # times a probe's own, where a surface has more light than the probe
# At grazing angles a lobe is a narrow streak, so its roughness counts as times this power of n · v.
NARROWING, FLATTEST_VIEW = 0.4, 0.05

# In cells of the grid that chooses a point's probes.
PROBE_LIFT = 0.6  # above the surface, so that a wall takes the probes of its own room
PROBE_BLEND = 3.0  # the difference in distance over which two probes blend
NEAREST_REFLECTION = 2.0  # a point outside a probe's box still sees something ahead

# 2^(-this × cosine) × (1 - cosine) follows glass better than Schlick's curve.
FRESNEL_FALLOFF = 6.225
# A fit to GGX's directional albedo, for alpha and n · v. `tools/fit_ggx.py` has its form and error.
GGX_BIAS_LINEAR, GGX_BIAS_SQUARE, GGX_BIAS_HORIZON = 1.757, 3.46, 0.127
GGX_LOSS_BASE, GGX_LOSS_BY_VIEW, GGX_LOSS_SQUARE_BY_VIEW, GGX_LOSS_SQUARE = (
    0.513,
    0.107,
    0.367,
    -0.233,
)

# Shadows are looked up so far above a smooth mesh, in its grid, once the sine between its normal
# and its face's is twice BULGE_BEND. More softens terminators, and lets light in at contacts.
BULGE, BULGE_BEND = 16.0, 0.05
