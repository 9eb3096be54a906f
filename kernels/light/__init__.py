"""Rays and filters around a light bake."""
