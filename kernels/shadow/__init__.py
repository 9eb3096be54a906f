"""Compressed shadow hierarchies (Scandolo, Bauszat and Eisemann, 2016)."""
