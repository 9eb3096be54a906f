"""A bake as a GPU wants it: tiles, bricks and flat shadows.

It takes bakes. It gives a rectangle of words, an atlas, and the reader's text for them.
"""
