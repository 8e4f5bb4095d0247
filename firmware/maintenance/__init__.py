"""Administration of a running service: local commands, and firmware updates.

Public:
- `control_socket`: serves and sends the commands of the command line.
- `update`: installs an update bundle, or sends one to another printer.
"""
