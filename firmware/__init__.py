"""Platen, the printer service."""
