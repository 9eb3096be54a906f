"""Folders for game engines."""
