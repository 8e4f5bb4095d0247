import gzip
import zlib

import pytest
import trio
from hypothesis import given
from hypothesis import strategies as st

from firmware.http.inflate import InflateError, Inflater, RatioError


def raw_deflate(data):
    return zlib.compress(data, wbits=-15)


def inflate(data, coding, step=1 << 16, **options):
    async def source():
        for at in range(0, len(data), step):
            yield data[at : at + step]

    async def collect():
        return [piece async for piece in Inflater(source(), coding, **options)]

    return trio.run(collect)


FORMS = [(gzip.compress, "gzip"), (raw_deflate, "deflate"), (zlib.compress, "deflate")]


@given(st.binary(), st.integers(1, 300), st.integers(1, 50), st.sampled_from(FORMS))
def test_round_trip_in_any_pieces(data, times, step, form):
    compress, coding = form
    assert b"".join(inflate(compress(data * times), coding, step)) == data * times


@pytest.mark.parametrize(("compress", "coding"), FORMS)
@pytest.mark.parametrize("size", [1 << 20, (1 << 20) + 1])
def test_pieces_are_bounded(compress, coding, size):
    pieces = inflate(compress(bytes(size)), coding)
    assert max(map(len, pieces)) <= 256 * 1024
    assert sum(map(len, pieces)) == size


@pytest.mark.parametrize("step", [1, 1000])
def test_joined_and_padded_gzip_files(step):
    data = gzip.compress(b"one") + gzip.compress(b"") + gzip.compress(b"two") + bytes(9)
    assert b"".join(inflate(data, "gzip", step)) == b"onetwo"


def test_an_empty_last_document_needs_no_header():
    assert inflate(b"", "gzip") == []


@pytest.mark.parametrize(("compress", "coding"), FORMS)
def test_every_cut_is_noticed(compress, coding):
    data = compress(b"a page of text")
    for size in range(1, len(data)):
        with pytest.raises(InflateError, match="cut off"):
            inflate(data[:size], coding)


@pytest.mark.parametrize(
    ("data", "coding", "cause"),
    [
        (b"%PDF-1.7", "gzip", "corrupt: incorrect header"),
        (gzip.compress(b"page")[:-8] + bytes(8), "gzip", "corrupt: incorrect data check"),
        (b"\xff\xff\xff", "deflate", "corrupt"),
        (raw_deflate(b"page") + b"more", "deflate", "other data follows"),
        (b"", "compress", "not supported"),
    ],
)
def test_bad_data_is_named(data, coding, cause):
    with pytest.raises(InflateError, match=cause):
        inflate(data, coding)


def test_a_bomb_is_stopped():
    with pytest.raises(RatioError, match="more than 500 times"):
        inflate(gzip.compress(bytes(8 << 20)), "gzip", allowance=1 << 20)
