"""The C core, with thin cffi wrappers."""
