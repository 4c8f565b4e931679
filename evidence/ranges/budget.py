"""A limit on work in rational arithmetic, for callers that go on with a wider range when it is reached."""

import math
from dataclasses import dataclass


@dataclass
class Effort:
    """The operations in rational arithmetic that may still be done, at some five microseconds each."""

    left: float = math.inf
