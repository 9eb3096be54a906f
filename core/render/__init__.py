"""Turning bakes into pictures, and measuring how far two bakes are apart.

It takes bakes, a scene and a camera, and gives linear pixels.
"""
