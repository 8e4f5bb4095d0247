"""Printer models, and the drivers that Debian's packages have for them.

Public: `ppd_files.ppd_path`, `index.load_index`, `prebuild.prebuild` and `errors.ModelError`.
"""
