"""Building compressed shadow hierarchies (Scandolo, Bauszat and Eisemann, 2016).

It takes a lamp and the scene's triangles, and gives the words of that lamp's shadow maps.
"""
