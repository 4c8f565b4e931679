"""Questions, bounds and methods as the report says them."""

from collections.abc import Sequence

from evidence.analysis.decision import PROVING
from evidence.analysis.tables import AnswerColumn, Document, bounds_text, unit_of
from evidence.core.bounds import pair_text
from evidence.core.display import capitalised
from evidence.report.markup import Html, table, tag

_LONGEST_FRACTIONS = 24
_METHODS = {
    "monte_carlo": "Makes the same assumptions as the independent bounds, and estimates them from random draws.",
    "hybrid_average": "Draws the random inputs independently, ties all inputs that are given as “surely, most likely” "
    "to one shared level of possibility, and averages over that level (Baudrit's summary).",
    "hybrid_guyonnet": "Uses the same kind of draws, and at each level of possibility keeps the range of outputs from "
    "the 5% lowest to the 5% highest draw (Guyonnet's summary).",
    "separate": "Carries the lower and the upper distribution of each input through the model separately, taking "
    "the inputs as independent.",
    "epistemic_independence": "Takes all inputs at one shared rank of their distributions. That is one particular "
    "dependence, not a bound over all.",
    "parametric": "The double loop of many agencies. It takes each range and each imprecise parameter as one fixed, "
    "unknown number, and searches for the values that give the lowest and the highest answer. It assumes more than "
    "the independent bounds do, so it may rightly be narrower.",
}


def main_methods(document: Document) -> list[str]:
    """The methods that the answer rests on: those that decide a verdict, or else the first that was run."""
    return [name for name in PROVING if name in document["methods"]] or list(document["methods"])[:1]


def label_of(document: Document, method: str) -> str:
    return capitalised(document["methods"][method]["label"])


def method_meaning(document: Document, method: str) -> str:
    stated = bool(document["problem"]["dependence"])
    if method == "independent":
        apart = ", apart from the dependence stated in section 2" * stated
        return (
            f"The inputs are taken to be independent{apart}: the value of one says nothing about another. "
            "(Specialists call it random-set independence. Its bounds hold those of ordinary independence.)"
        )
    if method == "dependence_free":
        return (
            f"Nothing is assumed about how the inputs depend on each other{', beyond section 2' * stated}. They may, "
            "for instance, take their worst values together. These bounds hold in every such case."
        )
    return _METHODS.get(method, "Another way to combine the same inputs.")


def range_words(entry: Document, unit: str = "") -> str:
    """Stored bounds as "0.1 to 0.25", rounded outward."""
    pair = bounds_text(entry)
    if len(pair) > _LONGEST_FRACTIONS:
        pair = pair_text(float(entry["lower"]), float(entry["upper"]))
    lower, upper = pair[1:-1].split(", ")
    if (lower, upper) == ("-inf", "inf"):
        return "any value"
    ends = f"at most {upper}" if lower == "-inf" else f"at least {lower}" if upper == "inf" else f"{lower} to {upper}"
    return f"{lower if lower == upper else ends} {unit}".strip()


def answer_words(document: Document, column: AnswerColumn, method: str) -> str:
    if method not in column.answers:
        return "not stored"
    unit = "" if column.is_probability else unit_of(document)
    if column.is_squared and unit:
        unit = f"{unit}²" if unit.isalpha() else f"({unit})²"
    return range_words(column.answers[method], unit)


def _symbols(column: AnswerColumn) -> str:
    """The question as a specialist would write it, where that adds to its words."""
    return column.heading if column.words and column.heading not in column.words else ""


def answers_table(document: Document, asked: Sequence[AnswerColumn], methods: Sequence[str]) -> Html:
    """A row for each question, in words and in symbols, and a column for each method."""
    rows = [
        [
            tag("div", capitalised(column.words or column.heading), tag("small", _symbols(column))),
            *(answer_words(document, column, name) for name in methods),
        ]
        for column in asked
    ]
    return table(["Question", *(label_of(document, name) for name in methods)], rows, "answers")
