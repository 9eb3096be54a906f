"""The pipelines that run the subjects in order.

It takes a scene and settings, or an earlier bake to update or recompress. It gives a texture set or
a shadow set.
"""
