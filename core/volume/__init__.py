"""Compressing, reading and rendering scalar volumes."""
