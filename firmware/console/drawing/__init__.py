"""Turns a View into pixels. Importing this loads Pillow, and its functions block."""
