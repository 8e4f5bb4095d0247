"""Text in any script, for the panel and for banner sheets. `fonts` and `lines` load Pillow."""

FONT_FOLDERS = ["/usr/share/fonts", "/usr/local/share/fonts", "/usr/share/X11/fonts"]
