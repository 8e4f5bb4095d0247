"""What administrators manage: settings, print policy and accounting.

Public: `settings.Settings` and `settings.Setting`; `policy.Policy`, `policy.EVERYONE` and
`policy.GUESTS`; `accounting.Accounting`.
"""
