"""From a ticket to a sheet plan, through sandboxed workers, to the engine."""
