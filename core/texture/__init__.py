"""Baking maps into a texture set, and reading them back."""
