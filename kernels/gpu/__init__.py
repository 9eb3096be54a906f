"""Resampling a bake for a GPU."""
