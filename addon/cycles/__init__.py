"""Driving Cycles without touching the user's data."""
