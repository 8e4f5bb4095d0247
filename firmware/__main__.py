"""Runs the `platen` command, for `python -m firmware`."""

import sys

from firmware.cli.main import main

sys.exit(main())
