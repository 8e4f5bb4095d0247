"""Argument parsing for the platen command."""
