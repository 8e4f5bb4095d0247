"""Board descriptions, one folder each, and the tools that build and set up a board's image.

Public: nothing. The firmware reads the board files as data, and the tools are run as programs.
"""
