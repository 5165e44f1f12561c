"""Results kept under a digest of what they were worked out from.

The past is judged a period at a time, each from the readings known soon after it. A new day leaves
those as they were, so their results are looked up. A corrected reading changes the digest, so a
checkpoint is never out of date, and losing one costs only time.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any

import numpy as np


@dataclass
class Checkpoints:
    """`known` is from earlier runs, and `used` is what is worth keeping for the next. Both are
    fit for JSON."""

    known: dict[str, Any] = field(default_factory=dict)
    used: dict[str, Any] = field(default_factory=dict)

    def of(self, function: Callable[..., Any], *inputs: object) -> Any:
        """What a pure function gives for these inputs, in numbers and lists."""
        digest = sha256(function.__qualname__.encode())
        for each in inputs:
            digest.update(each.tobytes() if isinstance(each, np.ndarray) else repr(each).encode())
        key = digest.hexdigest()[:20]
        if key not in self.used:
            self.used[key] = self.known[key] if key in self.known else function(*inputs)
        return self.used[key]
