"""The front panel: its screen, keys, badge reader, light and beeper.

Public: `panel.open_panel`, `panel.Panel`, `network.Network`, `cloud_interface.CloudProxy` (what the
panel is given for cloud jobs) and `releasing` (which the web page shares).
"""
