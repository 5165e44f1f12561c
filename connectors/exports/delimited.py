"""Delimited text: its line ends and separator."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from connectors.exports import limits
from connectors.exports.cells import HEAD_ROWS, Line, Rows, Sheet
from connectors.exports.encodings import as_utf8
from connectors.exports.options import Options

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

BLOCK_BYTES = 16_000_000
_SMALL_BYTES = 64_000
_MANY_ROWS = 2000
_SEPARATORS = "\t;|,"  # ties go to the first, since commas also mark decimals

csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))


def text_sheet(place: str, opener: Opener, options: Options, packed_bytes: int) -> Sheet:
    def blocks(size: int) -> Iterator[tuple[int, bytes]]:
        with opener() as stream:
            yield from _whole_lines(place, as_utf8(place, stream, options, size), packed_bytes)

    def text_lines() -> Iterator[str]:
        for _, block in blocks(_SMALL_BYTES):
            yield from io.StringIO(block.decode(), newline="\n")

    def lines() -> Iterator[Line]:
        return _records(text_lines(), separator)

    def rows(first_line: int, width: int) -> Iterator[Rows]:
        for line, block in blocks(BLOCK_BYTES):
            if line < first_line:
                *skipped, block = block.split(b"\n", first_line - line)
                line += len(skipped)
            parts, too_wide = [], 0
            for part in _parse(block, line, separator, width) if block else ():
                parts.append(part)
                too_wide += int((part.widths > width).sum())
                if too_wide > _MANY_ROWS:  # such rows are slow to split, and may doom the file
                    yield Rows.join(parts)
                    parts, too_wide = [], 0
            if parts:
                yield Rows.join(parts)

    separator = _separator(list(islice((x for x in text_lines() if x.strip()), HEAD_ROWS)))
    return Sheet(place, lines, rows, separator)


def _whole_lines(place: str, blocks: Iterator[bytes], packed: int) -> Iterator[tuple[int, bytes]]:
    """Blocks that end with a line feed, each with the number of its first line."""
    line, rest, total = 1, b"", 0
    for block, is_last in _with_last(blocks):
        total += len(block)
        limits.check_unpacked(place, total, packed)
        block, held = rest + block, b""
        if is_last and block and not block.endswith(b"\n"):
            block += b"\n"  # so that the last row is judged with the others
        if b"\r" in block:
            if block.endswith(b"\r"):  # its line feed may open the next block
                block, held = block[:-1], b"\r"
            block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        _check_line_lengths(place, block, line)
        end = block.rfind(b"\n") + 1
        block, rest = block[:end], block[end:] + held
        if block:
            yield line, block
            line += _count_lines(block)


def _with_last(blocks: Iterator[bytes]) -> Iterator[tuple[bytes, bool]]:
    block = b""
    for following in filter(None, blocks):
        if block:
            yield block, False
        block = following
    yield block, True


def _count_lines(block: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n")))


def _check_line_lengths(place: str, block: bytes, line: int) -> None:
    start = 0
    while len(block) - start > limits.LINE_BYTES:
        end = block.rfind(b"\n", start, start + limits.LINE_BYTES + 1)
        if end < 0:
            where = f"{place}, line {line + _count_lines(block[:start])}"
            limits.check(where, "bytes in a line", len(block) - start, limits.LINE_BYTES)
        start = end + 1


def _separator(lines: list[str]) -> str:
    if lines and (declared := re.match(r'"?sep=(.)"?\s*$', lines[0], re.IGNORECASE)):
        return declared[1]

    def agreeing_lines(separator: str) -> int:
        widths = Counter(len(_split(line, separator)) for line in unquoted)
        return max((count for width, count in widths.items() if width > 1), default=0)

    unquoted = re.sub(r'"[^"]*"', "x", "".join(lines)).split("\n")
    best = max(_SEPARATORS, key=agreeing_lines)
    return best if agreeing_lines(best) else ","


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


def _records(lines: Iterator[str], separator: str, number: int = 1) -> Iterator[Line]:
    """Rows whose quoted cells may span lines. A quote that never closes spoils one line only."""
    cell = rf' *"(?:[^"]|"")*" *|(?! *")[^{separator}\n]*'
    whole = re.compile(rf"(?:{cell})(?:[{separator}](?:{cell}))*\n")
    ahead: list[str] = []
    while ahead or (ahead := list(islice(lines, 1))):
        count = 1
        if '"' in ahead[0] and not whole.fullmatch(ahead[0]):
            ahead += islice(lines, max(0, 200 - len(ahead)))
            ends = (n for n in range(2, len(ahead) + 1) if '"' in ahead[n - 1])
            count = next((n for n in ends if whole.fullmatch("".join(ahead[:n]))), 1)
        yield Line(number, _split("".join(ahead[:count])[:-1], separator))
        number, ahead = number + count, ahead[count:]


def _parse(block: bytes, line: int, separator: str, width: int) -> Iterator[Rows]:
    """Arrow reads regular stretches; halving hems in the irregular lines."""
    if (rows := _parse_regular(block, line, separator, width)) is not None:
        yield rows
    elif len(block) > _SMALL_BYTES and (cut := block.rfind(b"\n", 0, len(block) // 2) + 1):
        yield from _parse(block[:cut], line, separator, width)
        yield from _parse(block[cut:], line + _count_lines(block[:cut]), separator, width)
    else:
        yield Rows.of(_records(io.StringIO(block.decode(), "\n"), separator, line), width)


def _parse_regular(block: bytes, line: int, separator: str, width: int) -> Rows | None:
    found = len(_split(block[: block.index(b"\n")].decode(), separator))
    if not width <= found <= limits.COLUMNS:
        return None
    names = [str(i) for i in range(found)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block),
            pyarrow.csv.ReadOptions(column_names=names, block_size=len(block), use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
        )
    except pa.ArrowInvalid:
        return None
    spare = (cell for column in table.columns[width:] for cell in column.unique().to_pylist())
    if len(table) != _count_lines(block) or any(cell.strip() for cell in spare):
        return None
    return Rows(
        [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns[:width]],
        np.arange(line, line + len(table)),
        np.full(len(table), width, np.int32),
    )
