"""Job tickets: what they may ask for, how they are validated, and the paper that they name.

Public: `ticket`, `templates`, `capabilities`, `limits`, `media`, `media_names`, `media_spelling`,
`banners`, `loaded_paper`, `periods` and `substitutions`.
"""
