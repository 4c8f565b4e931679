"""What the header of a column means."""

import re
from collections.abc import Sequence
from types import MappingProxyType

from evidence.core.errors import EvidenceError

_LOWER = ("lower", "low", "lo", "min", "minimum", "from", "left", "lb", "inf", "start")
_UPPER = ("upper", "high", "hi", "up", "max", "maximum", "to", "right", "ub", "sup", "end")
_ENDINGS = ("", "bound", "bounds", "limit", "end", "endpoint", "value")
_OF_PROBABILITY = ("p{}", "{}p", "{}prob", "{}probability", "probability{}", "{}cdf", "cdf{}")
_SYNONYMS = {
    "lower": [word + ending for word in _LOWER for ending in _ENDINGS],
    "upper": [word + ending for word in _UPPER for ending in _ENDINGS],
    "mass": "mass masses m bpa bba weight weights w beliefmass probabilitymass basicprobabilityassignment "
    "basicprobability count counts frequency",
    "probability": "probability probabilities prob p pr",
    "confidence": "confidence confidencelevel certainty atleast",
    "level": "percentile percentiles quantile cdf cumulative cumulativeprobability level",
    "least": [form.format(word) for word in _LOWER[:5] for form in _OF_PROBABILITY]
    + ["belief", "bel", "belmin", "necessity"],
    "most": [form.format(word) for word in _UPPER[:6] for form in _OF_PROBABILITY]
    + ["plausibility", "pl", "pls", "plmax", "possibility"],
    "value": "value values x y data observation observations measurement measurements "
    "sample threshold thresholds responselevel",
    "expert": "expert experts source assessor expertname expertid panelist panellist",
    "label": "id no nr n number index row item element run name label note notes comment comments year date",
}
ROLES = MappingProxyType(
    {word: role for role, words in _SYNONYMS.items() for word in (words.split() if isinstance(words, str) else words)}
)
_UNIT = re.compile(r"\(.*\)|\[.*\]|\b(in )?(percent|pct)\b|(\bin )?%")


def role_of(title: str) -> str | None:
    """Letter case, spaces, punctuation and a unit in brackets make no difference."""
    word = re.sub(r"[\W_]", "", _UNIT.sub("", title[:100].casefold().replace("_", " ")))
    return ROLES.get(word) or ("probability" if not word and is_percent(title) else None)


def is_percent(title: str) -> bool:
    return bool(re.search(r"%|percent(?!ile)|pct", title.casefold()))


def roles_in(header: Sequence[str]) -> dict[str, int]:
    """The column that has each role. Labels are left out."""
    found: dict[str, int] = {}
    for column, title in enumerate(header):
        role = role_of(title)
        if role is not None and role != "label" and found.setdefault(role, column) != column:
            raise EvidenceError(f"the columns {header[found[role]]!r} and {title!r} both give the {role}; keep one")
    return found


def score(header: Sequence[str], forms: Sequence[set[str]]) -> int:
    """The size of the largest of `forms` that the header has."""
    roles = set(map(role_of, header))
    return max((len(form) for form in forms if form <= roles), default=0)
