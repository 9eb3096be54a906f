"""Colour codecs. Each turns rows of integer codes into pages that one lookup reads."""
