"""A Printer's changing state: its queue, status, subscriptions and retained jobs.

Public: `queue.Queue`, `subscriptions.Subscriptions`, `conditions.CONDITIONS`, `status`,
`subscription` and `retention`.
"""
