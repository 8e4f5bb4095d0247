"""PPD files: what a printer can do, and which of its driver's choices a side needs.

Public: `file`, `board`, `filters`, `foomatic`, `libcups` and `modes`.
"""
