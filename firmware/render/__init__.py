"""Rendering: plans a job's sheets from its ticket, and draws their sides in sandboxed workers.

Public:
- `inspector`: inspects and plans a spooled job.
- `pool`: the renderer, which inspects documents and draws sides.
- `plan.Plan` and `imposition.Sheet`: a job's sheets, in the order of printing.
- `side`: what describes documents and sides, and `side.DocumentError`.
- `paper_choice.PaperChoice`, `page_setup.shares_sides` and `text_paper.text_paper`: paper.
- `offline`: renders to a PWG Raster file.
- `workers`: the fork server, for a command that starts it early.
"""
