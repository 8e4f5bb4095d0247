"""Prints through a CUPS raster driver's filter, which runs as a sandboxed program.

Public: `engine`.
"""
