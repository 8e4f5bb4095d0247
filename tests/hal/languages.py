"""Reads back what the stream engine sends, as a printer would. Strict: anything unknown fails."""

import re
from typing import NamedTuple

import numpy as np

UEL = b"\x1b%-12345X"


def bitmap(rows, width):
    size = (width + 7) // 8
    data = b"".join(bytes(row).ljust(size, b"\0")[:size] for row in rows)
    return np.unpackbits(np.frombuffer(data, np.uint8).reshape(-1, size), axis=1)[:, :width] > 0


class PclSide(NamedTuple):
    settings: dict  # the last value of each command, such as "&lA" for the paper size
    rows: list

    def image(self, width, height):
        return bitmap(self.rows + [b""] * (height - len(self.rows)), width)


def unpack_bits(data):
    row, at = bytearray(), 0
    while at < len(data):
        code = data[at]
        size = code + 1 if code < 128 else 1
        assert code != 128 and at + size < len(data)
        row += data[at + 1 : at + 1 + size] * (1 if code < 128 else 257 - code)
        at += 1 + size
    return row


def apply_delta(data, seed):
    row, at, position = bytearray(seed), 0, 0
    while at < len(data):
        count, offset = (data[at] >> 5) + 1, data[at] & 31
        more = offset == 31
        at += 1
        while more:
            offset, more, at = offset + data[at], data[at] == 255, at + 1
        position += offset
        row = row.ljust(position + count, b"\0")
        row[position : position + count] = data[at : at + count]
        position, at = position + count, at + count
    return row


PCL_GROUP = re.compile(rb"\x1b([&*][a-z])")
PCL_VALUE = re.compile(rb"([-+\d.]*)([A-Za-z])")
PJL_LINE = re.compile(rb"@PJL[ -~]*\r?\n")


def read_pcl(data):
    sides, settings, rows, at = [], {}, [], 0
    while at < len(data):
        if data.startswith(UEL, at):
            at += len(UEL)
            while line := PJL_LINE.match(data, at):
                at = line.end()
        elif data.startswith(b"\x1bE", at):
            assert not rows, "a reset would eject half a side"
            settings, at = {}, at + 2
        elif data[at] == 12:
            sides.append(PclSide(dict(settings), rows))
            rows, at = [], at + 1
        else:
            group = PCL_GROUP.match(data, at)
            assert group, data[at : at + 20]
            at, letter = group.end(), b"a"
            while letter.islower():
                value = PCL_VALUE.match(data, at)
                letter, at = value[2], value.end()
                command, number = (group[1] + letter.upper()).decode(), int(float(value[1] or 0))
                if command == "*bW":
                    line, at = data[at : at + number], at + number
                    mode, seed = settings.get("*bM", 0), rows[-1] if rows else b""
                    decode = {0: bytes, 2: unpack_bits}.get(mode)
                    rows.append(decode(line) if decode else apply_delta(line, seed))
                elif command == "*bY":
                    rows += [b""] * number
                else:
                    settings[command] = number
    return sides


def expand_zpl(text, line_size):
    rows, row = [], ""
    for counts, symbol in re.findall(r"([G-Yg-z]*)(.)", text):
        count = sum(ord(c) - ord("F") if c.isupper() else 20 * (ord(c) - ord("f")) for c in counts)
        if symbol == ":":
            assert not row
            row = rows[-1].hex()
        else:
            row = row.ljust(2 * line_size, "0") if symbol == "," else row + symbol * (count or 1)
        assert len(row) <= 2 * line_size
        if len(row) == 2 * line_size:
            rows, row = [*rows, bytes.fromhex(row)], ""
    assert not row
    return rows


def read_zpl(data):
    labels = []
    for label in re.findall(r"\^XA(.*?)\^XZ", data.decode(), re.DOTALL):
        width, height = map(int, re.match(r"\^PW(\d+)\^LL(\d+)", label).groups())
        rows = []
        for top, total, size, text in re.findall(
            r"\^FO0,(\d+)\^GFA,(\d+),\2,(\d+),(.*?)\^FS", label
        ):
            band = expand_zpl(text, int(size))
            assert int(top) == len(rows)
            assert len(band) * int(size) == int(total) <= 99999
            rows += band
        assert len(rows) == height
        labels.append(bitmap(rows, width))
    return labels


def read_escpos(data):
    """Each receipt, and whether it was cut."""
    receipts, rows, at = [], [], 0
    while at < len(data):
        if data.startswith(b"\x1dv0\0", at):
            size, count = np.frombuffer(data, "<u2", 2, at + 4).tolist()
            rows += [data[at + 8 + size * y :][:size] for y in range(count)]
            at += 8 + size * count
            continue
        command = re.compile(rb"\x1b@|\x1d[ar].|(\x1dVB\0)|(\x1bd.)", re.DOTALL).match(data, at)
        assert command, data[at : at + 20]
        at = command.end()
        if command.lastindex:
            receipts.append((bitmap(rows, 8 * len(rows[0])), bool(command[1])))
            rows = []
    return receipts


class TsplLabel(NamedTuple):
    settings: dict  # the arguments of each command, such as "SIZE"
    image: np.ndarray


TSPL_LINE = re.compile(rb"(SIZE|GAP|BLINE|DIRECTION|REFERENCE|CLS|BAR|PRINT|\x1b!\?) ?(.*?)\r\n")


def read_tspl(data):
    labels, settings, image, at = [], {}, None, 0
    while at < len(data):
        if header := re.compile(rb"BITMAP 0,0,(\d+),(\d+),1,").match(data, at):
            assert {"SIZE", "CLS"} <= settings.keys()
            size, height = map(int, header.groups())
            rows = np.frombuffer(data, np.uint8, size * height, header.end())
            image = np.unpackbits(rows.reshape(height, size), axis=1) == 0
            at = header.end() + size * height + 2
            assert data[at - 2 : at] == b"\r\n"
            continue
        line = TSPL_LINE.match(data, at)
        assert line, data[at : at + 20]
        at, command, arguments = line.end(), line[1].decode(), line[2].decode()
        if command == "BAR":
            x, y, width, height = map(int, arguments.split(","))
            image[y : y + height, x : x + width] = True
        elif command == "PRINT":
            assert arguments == "1,1"
            labels.append(TsplLabel(settings, image))
            settings, image = {}, None
        else:
            settings[command] = arguments
    return labels


STAR_COMMAND = re.compile(
    rb"\x1b\*r([RAB])|\x1b\*r([PEY])(\d+)\0|(\x1b\x0c\x04)|\x1b\x06\x01|\x1b\x1ea\x01|\x17"
)


def read_star(data, width, has_cutter=True):
    """Each receipt, and its ending: 2 at the cutter, 3 at the tear bar, or 13 cut."""
    receipts, paper, rows, ending, in_raster_mode, at = [], [], [], None, False, 0
    while at < len(data):
        if data[at] == ord("b"):
            size = int.from_bytes(data[at + 1 : at + 3], "little")
            assert in_raster_mode and 0 < size <= (width + 7) // 8
            rows.append(data[at + 3 : at + 3 + size])
            at += 3 + size
            continue
        command = STAR_COMMAND.match(data, at)
        assert command, data[at : at + 20]
        at = command.end()
        if command[1]:
            assert not rows
            in_raster_mode, ending = command[1] == b"A", 13 if has_cutter else 3
        elif command[2] == b"Y":
            rows += [b""] * int(command[3])
        elif command[2] == b"E" and not rows:
            if int(command[3]) in (1, 2, 13 if has_cutter else 3):
                ending = int(command[3])
        elif command[4] and any(rows):  # without a row of data, it does nothing
            paper, rows = paper + rows, []
            if ending != 1:
                receipts.append((bitmap(paper, width), ending))
                paper = []
    return receipts
