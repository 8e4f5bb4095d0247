"""Text in any script, for the panel, banner sheets and plain text. Most modules load Pillow."""

FONT_FOLDERS = ["/usr/share/fonts", "/usr/local/share/fonts", "/usr/share/X11/fonts"]
