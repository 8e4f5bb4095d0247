"""The model: capabilities, tickets, jobs, queue, events and policy. Does no I/O."""
