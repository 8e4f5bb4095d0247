"""Jobs as immutable values, with their states, holds, release actions and access rights.

Public: `job`, `job_request`, `holds`, `history`, `release`, `rights` and
`password_throttle.PasswordThrottle`.
"""
