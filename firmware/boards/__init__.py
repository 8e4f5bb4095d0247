"""Board files: reading one, and proposing one for the attached hardware.

Public: `loader.load_board`, `described.described_board`, `driverless`,
`printer_address`, `network_plan`, `probe.find_hardware` and
`probe.propose`.
"""
