"""Updating a lighting bake: only the light that has visibly changed is baked again.

changes → the shadow maps that see them → how far their light reaches → a survey of that reach →
the cells whose light is stale → new cells, spliced among the old → the probes that see them
"""

from .steps import relight

__all__ = ["relight"]
