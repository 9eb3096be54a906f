"""The values of a lighting bake: cells on surfaces and in the air, and reflection probes.

It takes a scene and a transport. It gives cells that are fine where the light changes.
"""
