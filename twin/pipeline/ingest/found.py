"""What a look at a source finds."""

from dataclasses import dataclass, field

import pyarrow as pa

from connectors.exports import Shape
from connectors.readings import READINGS


@dataclass
class Probe:
    latest: pa.Table = field(default_factory=READINGS.empty_table)  # each tag's newest reading
    summary: str = ""
    problems: list[str] = field(default_factory=list)
    shapes: list[Shape] = field(default_factory=list)  # how some files' sheets were understood
    unshown: int = 0  # the other files
