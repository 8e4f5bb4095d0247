"""Builds board images, update bundles and the single-file program.

Images are made from Debian's packages; docs/porting/images.md describes them.

Public: nothing. It is run by "make image" and "make binary".
"""
