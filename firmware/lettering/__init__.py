"""Lays out and draws text in any script, for the panel, banner sheets, plain text and PDF.

Most modules load Pillow. FONT_FOLDERS lists where fonts are searched for.

Public:
- `lines`: measures, wraps and draws lines of proportional text.
- `cells` and `monospace`: break plain text into rows of cells, and draw those.
- `fonts`: finds a font that has a character.
- `direction`: `direction.one_line` and `direction.runs_backwards`.
"""

FONT_FOLDERS = ["/usr/share/fonts", "/usr/local/share/fonts", "/usr/share/X11/fonts"]
