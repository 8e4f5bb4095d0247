"""The `platen` command line, with a module for each subcommand.

Public: `main.main`, the entry point.
"""
