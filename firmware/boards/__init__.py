"""Board files: reading one, and proposing one for the attached hardware.

Public: `loader.load_board`, `probe.find_hardware` and `probe.propose`.
"""
