"""The errors and warnings that users can cause, and helpers that word them."""

import difflib
import inspect
import os
import re
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LISTED = 40


class EvidenceError(ValueError):
    """Bad input, or a request past a stated limit. The message names the cause and the place.

    Example:
        >>> import evidence as ev
        >>> try:
        ...     ev.interval(2, 1)
        ... except ev.EvidenceError as error:
        ...     print(error)
        the interval [2, 1] is reversed: the lower end comes first
    """


class EvidenceWarning(UserWarning):
    """The answer is true, but probably not what the user had in mind.

    Example:
        >>> import evidence as ev
        >>> import warnings
        >>> with warnings.catch_warnings(record=True, action="always", category=ev.EvidenceWarning) as caught:
        ...     problem = ev.Problem("x", {"x": 1, "y": 2})
        >>> print(caught[0].message)
        the model does not use the input y
    """


class UnsuitedError(EvidenceError):
    """One method cannot take this problem, though others may."""


class ConflictError(EvidenceError):
    """Two results of the library contradict each other, so one of them is false."""

    def __str__(self) -> str:
        return (
            f"{self.args[0]}, which cannot both be true, so no answer is given. This is a bug in evidence, not in your "
            "problem: please report it, with the problem and the question"
        )


def warn(message: str) -> None:
    """Warn at the user's line, however deep in the library the cause was found."""
    modules = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(inspect.currentframe())]
    depth = 2 + max(i for i, module in enumerate(modules) if module.startswith("evidence."))
    warnings.warn(message, EvidenceWarning, stacklevel=depth)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` in front of any EvidenceError raised inside."""
    try:
        yield
    except EvidenceError as error:
        error.args = (f"{place}: {error}",)
        raise


def shown(value: object, width: int = 60) -> str:
    """A user's value, short enough for a message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        text = f"a huge {type(value).__name__}"
    return text if len(text) <= width else text[: width - 1] + "…"


def _slip(typed: str, meant: str) -> bool:
    """Whether one word is the other with a slip of the hand.

    A new first or last letter, a digit, or any letter of a short word is no slip: it often makes another term,
    as in sin, asin, sinh and sign, or height and weight.
    """
    same = len(os.path.commonprefix([typed, meant]))  # noqa: RUF071 (letters, not paths)
    rest, wanted = typed[same:], meant[same:]
    if re.findall(r"\d", typed) != re.findall(r"\d", meant) or min(len(typed), len(meant)) < 3:
        return False
    if rest[:2] == wanted[1::-1] and rest[2:] == wanted[2:]:  # two letters swapped
        return True
    shorter, longer = sorted((rest, wanted), key=len)
    if same and longer == typed[same - 1] + shorter:  # a letter doubled, or not
        return True
    inside = same > 0 and len(longer) > 1 and min(len(typed), len(meant)) >= 5
    return inside and longer[1:] in (shorter, shorter[1:] * (len(shorter) == len(longer)))


def _misspells(typed: str, meant: str) -> bool:
    """Whether two names differ only by slips or plurals, word for word."""
    ours, theirs = (re.split(r"[-_ ]+", name.casefold()) for name in (typed, meant))
    if "".join(ours) == "".join(theirs):
        return True
    return len(ours) == len(theirs) and all(
        any(a == form or _slip(a, form) for form in _forms(b)) for a, b in zip(ours, theirs, strict=True)
    )


def _forms(word: str) -> list[str]:
    return [word] if len(word) < 4 else [word, word[:-1] if word.endswith("s") else word + "s"]


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence offering the one choice that `word` misspells, or else listing the choices.

    A name that is merely similar is never offered, since it usually means something else.
    """
    typed, known = str(word)[:100], list(dict.fromkeys(map(str, choices)))
    near = [choice for choice in known if choice.casefold() == typed.casefold()]
    near = near or [choice for choice in known if _misspells(typed, choice)]
    if len(near) == 1:
        return f"Did you mean {near[0]!r}?"
    if len(known) > _LISTED:  # the list is cut short, so the likeliest come first
        known.sort(key=lambda choice: -difflib.SequenceMatcher(None, typed, choice[:100]).quick_ratio())
    return f"Choose from: {listed(known, _LISTED)}." if known else ""


def listed(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, cut short after `most`."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def one_of(value: object, choices: Iterable[str], what: str) -> str:
    """The choice that `value` names, in any letter case and with - or _ or a space."""
    known = list(choices)
    key = str(value).strip().casefold().replace("-", "_").replace(" ", "_")
    if key not in known:
        raise EvidenceError(f"unknown {what} {shown(value)}. {suggest(value, known)}")
    return key
