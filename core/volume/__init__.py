"""Compressing scalar volumes with S3Dc (Yela, Navazo and Vázquez, 2008).

It takes an array or a scanner's file, and gives a `Volume`.
"""
