"""Printer models, and the drivers that Debian's packages have for them.

docs/reference/drivers.md describes the index and the rules of matching.

Public: `ppd_files.ppd_path`, `index.load_index`, `prebuild.prebuild`, `device_id.DeviceId`,
`choice.choices`, `search.search`, `advice`, `network_id`, `entries` and `errors.ModelError`.
"""
