"""Rays against triangles. They know nothing of light.

It takes triangles, or a scene. It gives what each ray hits first.
"""
