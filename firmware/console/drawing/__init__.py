"""Turns a View into pixels. Importing its modules loads Pillow, and their functions block.

Public: `painter.paint` and `canvas.as_png`.
"""
