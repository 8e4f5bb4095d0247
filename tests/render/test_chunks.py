import os
import random

import pytest

from firmware.sealing.chunks import CHUNK, MAGIC, SEALED_CHUNK, DamagedError, SealedReader, Sealer

KEY = bytes(range(32))


def sealed(data, piece=50_000):
    sealer = Sealer(KEY)
    pieces = [sealer.feed(data[at : at + piece]) for at in range(0, len(data), piece)]
    return b"".join([*pieces, sealer.finish()])


def reader(data, key=KEY):
    descriptor = os.memfd_create("sealed")
    os.write(descriptor, data)
    return SealedReader(descriptor, key)


@pytest.mark.parametrize("size", [0, 1, CHUNK - 1, CHUNK, CHUNK + 1, 5 * CHUNK])
@pytest.mark.parametrize("piece", [999, CHUNK, 3 * CHUNK + 5])
def test_any_part_reads_back(size, piece):
    chance = random.Random(size)
    data = chance.randbytes(size)
    with reader(sealed(data, piece)) as file:
        assert file.read(size + 1) == data
        for _ in range(20):
            start, count = chance.randint(0, size + 9), chance.randint(0, 3 * CHUNK)
            file.seek(start)
            assert file.read(count) == data[start : start + count]


WHOLE = sealed(bytes(3 * CHUNK + 9))
FIRST, SECOND, THIRD = (len(MAGIC) + n * SEALED_CHUNK for n in range(3))


@pytest.mark.parametrize(
    ("data", "key"),
    [
        pytest.param(WHOLE, bytes(32), id="wrong key"),
        pytest.param(WHOLE[:THIRD], KEY, id="cut between chunks"),
        pytest.param(WHOLE[:-1], KEY, id="cut within a chunk"),
        pytest.param(WHOLE[:99] + bytes([WHOLE[99] ^ 1]) + WHOLE[100:], KEY, id="bit flipped"),
        pytest.param(
            MAGIC + WHOLE[SECOND:THIRD] + WHOLE[FIRST:SECOND] + WHOLE[THIRD:],
            KEY,
            id="chunks swapped",
        ),
        pytest.param(b"", KEY, id="empty"),
    ],
)
def test_damage_is_noticed(data, key):
    with pytest.raises(DamagedError):
        reader(data, key).read(4 * CHUNK)
