"""Readers of the document formats, which count pages and turn each into rows of pixels.

Public: `sniff.open_document`, the protocols in `base`, `banner.Banner` and `raster`; and `pdf`,
which the fork server preloads. Only workers and the fork server import these.
"""
