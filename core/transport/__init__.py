"""Light transport: how much light reaches some points.

It takes a scene, points and normals. It gives their light, its direction and its variance.
"""
