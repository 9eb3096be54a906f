"""Cells, rays and filters for a lighting bake, whose cells are fine only where the light is."""
