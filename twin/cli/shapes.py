"""How each file was understood, as `rotwin check` prints it."""

from collections.abc import Iterator
from textwrap import fill

import pandas as pd

from connectors.exports import Shape
from twin.cli.common import printable


def print_shapes(shapes: list[Shape], zone: str) -> None:
    """A sheet laid out like an earlier one takes a single line."""
    first_of: dict[str, str] = {}
    for shape in shapes:
        own = ("date", "month", "year", "past midnight")
        form = repr([shape.kind, shape.left, [x for x in shape.taken.items() if x[0] not in own]])
        like = first_of.setdefault(form, shape.place)
        if like != shape.place:
            print(printable(f"  {shape.place}: like {like}; {_span(shape, zone)}"))
            continue
        print(printable(f"  {shape.place}: {shape.kind}"))
        for label, text in _facts(shape, zone):
            print(
                fill(
                    printable(text),
                    100,
                    initial_indent=f"    {label:14}",
                    subsequent_indent=" " * 18,
                )
            )


def _facts(shape: Shape, zone: str) -> Iterator[tuple[str, str]]:
    yield from shape.taken.items()
    yield "left out", ", ".join(shape.left) or "nothing"
    yield "span", _span(shape, zone)
    for number, row in enumerate(shape.sample):
        value = row["text"] if row["value"] is None else f"{row['value']:.10g}"
        reading = " ".join(filter(None, [value, row["unit"], "(bad)" * (not row["good"])]))
        time = _local(pd.Timestamp(row["time"]), zone)
        yield "stored as" * (not number), f"{time}  {row['tag']} = {reading}"


def _span(shape: Shape, zone: str) -> str:
    if shape.span is None:
        return "no readings"
    first, last = (_local(pd.Timestamp(micros, unit="us", tz="UTC"), zone) for micros in shape.span)
    return f"{first} to {last}"


def _local(time: pd.Timestamp, zone: str) -> str:
    return f"{time.tz_convert(zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")
