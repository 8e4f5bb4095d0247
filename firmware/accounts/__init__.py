"""User accounts: who may sign in, and how they prove it.

Public: `accounts.Accounts` (signing in), `accounts.SignInError`, `accounts.ThrottledError`,
`roster.Roster` (the stored accounts), `roster.ADMINISTRATOR`, `account.Account`,
`commands.user_commands`, `spreadsheet` (CSV import), `names` and `throttle.PANEL`.
"""
