"""The hub's output: the devices that fetch its jobs, and which of them has which job.

Section and table numbers are those of PWG 5100.18. The IPP operations are in `firmware.hub`.

Public: `output.FleetOutput`, `output.fleet_output`, `output.MODE` and `output.MODES`;
`devices.OutputDevice`, `devices.require_proxy` and `devices.MAX_DEVICES`; `profile.Profile`,
`profile.composite` and `profile.with_margins`; `fetchable.format_of`; `assignment`,
`constraints`, `fit`, `release` and `resources`.
"""
