"""The types and shared state on which the rest of the model is built.

Public: `board`, `former_owners`, `store` and `user`; `clock.Clock` and `clock.as_datetime`;
`context.PrinterContext`, `errors.Refusal` and `journal.Journal`.
"""
