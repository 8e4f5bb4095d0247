from firmware.ipp.registry import repair


def test_repair_reads_no_more_than_could_fit():
    """Were the last mark read, normalising would move it past all of the others."""
    assert repair("\u0301" * 30_000 + "\u0316", 255) == "\u0301" * 127
