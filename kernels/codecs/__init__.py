"""Colour codecs."""
