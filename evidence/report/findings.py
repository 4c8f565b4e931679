"""The third and fourth sections: the bounds, and what to learn next."""

import math
from collections.abc import Sequence
from functools import partial

from evidence.analysis.chart import draw_comparison, targets, usual_view
from evidence.analysis.decision import PROVING
from evidence.analysis.ranking import NOT_KNOWN, Sensitivity, fixes_variation, in_order, narrowing
from evidence.analysis.tables import Document, accuracy_remarks, columns, weakest_guarantee
from evidence.core.display import in_words
from evidence.core.numbers import text
from evidence.report.markup import Html, bullets, definitions, illustration, joined, paragraph, table, tag
from evidence.report.phrases import answers_table, label_of, main_methods, method_meaning, range_words

GUARANTEES = {
    "exact": "are exact: they are the answer to the problem as stated",
    "enclosure": "are proved: the computation may have made them wider than the evidence requires, but never narrower",
    "estimate": "are estimates: they come from random draws or from a search, and may be too narrow",
}
_MOST_PINCHES = 20


def bounds_introduction(document: Document) -> Html:
    methods = main_methods(document)
    ways = " Bounds are given for two assumptions." * (len(methods) > 1)
    if any(document["methods"][name]["envelope"]["guarantee"] == "estimate" for name in methods):
        ways += " Here they could only be estimated."
    return joined(
        paragraph(
            "Many distributions of the inputs fit what is known, and each gives its own answer. None gives less than "
            f"the lower bound or more than the upper bound. The gap between the two is what is not known.{ways}"
        ),
        definitions({label_of(document, name): method_meaning(document, name) for name in methods}),
    )


def caption(document: Document) -> str:
    """How to read the main plot."""
    exceedance, log = usual_view(document)
    words = (
        f"Each pair of curves bounds the probability that {document['output']} is "
        f"{'above' if exceedance else 'at most'} the value on the horizontal axis."
    )
    words += " The vertical axis is logarithmic, and a bound of 0 runs off its foot." * log
    marked = targets(document)
    if marked and all(each.above == exceedance for each in marked):
        words += " A requirement is met if the upper bound at its limit does not exceed the required probability."
    return words


def _guarantees(document: Document) -> str:
    asked, by_guarantee = columns(document), dict[str, list[str]]()
    for name in main_methods(document) if asked else []:
        by_guarantee.setdefault(weakest_guarantee(name, asked), []).append(document["methods"][name]["label"])
    said = [f"The {in_words(labels)} bounds {GUARANTEES[kind]}." for kind, labels in by_guarantee.items()]
    return " ".join([*said, "Printed bounds are rounded outward."])


def skipped(document: Document, names: Sequence[str]) -> list[str]:
    reasons = document["skipped"]
    return [
        f"The {name.replace('_', '-')} calculation was not run: {reasons[name]}." for name in names if name in reasons
    ]


def bounds(document: Document, notes: Sequence[str]) -> Html:
    """`notes` are those that no other section shows."""
    methods = main_methods(document)
    draw = partial(draw_comparison, document=document, methods=methods)
    remarks = [*skipped(document, PROVING), *accuracy_remarks(document, methods), *notes]
    return joined(
        illustration(draw, f"Bounds on the distribution of {document['output']}", caption(document)),
        answers_table(document, columns(document), methods),
        paragraph(_guarantees(document)),
        bullets(remarks),
    )


LEARNING = (
    "Each row supposes that one thing were learnt, leaves all else as it is, and computes the bounds again, more "
    "roughly. The rows show where more evidence would pay; they are not findings, and what is learnt may turn out "
    "otherwise. A median is the value that is exceeded half the time."
)
NOT_RANKED = (
    "No ranking was made. It needs an uncertain input and bounds to narrow. For a simulator it takes more runs, so it "
    "must be asked for."
)


def _bar(share: float, words: str) -> Html:
    return joined(words, tag("span", kind="bar", style=f"width: {round(100 * max(0, share))}%"))


def learning(document: Document, ranking: Sensitivity | None) -> Html:
    if ranking is None:
        return paragraph(NOT_RANKED)
    shown = in_order(ranking)[:_MOST_PINCHES]
    shares = [narrowing(each, ranking.width) for each in shown]
    answers = [range_words({"lower": each.answer[0], "upper": each.answer[1]}) for each in shown if each.answer]
    rows = [[each.learnt, *answers[k : k + 1], _bar(*shares[k])] for k, each in enumerate(shown)]
    named = {each.heading: each.words for each in columns(document)}
    heading = ranking.question.removeprefix("the ").removesuffix(f" of {document['output']}")
    subject = named.get(heading) or ranking.question
    method = document["methods"].get(ranking.method, {}).get("label", ranking.method.replace("_", "-"))
    apart = f"about {text(ranking.width, digits=2)}" if math.isfinite(ranking.width) else "infinitely far"
    now = f"The {method} bounds on {subject} are now {apart} apart."
    fixed = "Fixing an input that really varies changes the problem: more data alone would not do it."
    remarks = [
        fixed * any(map(fixes_variation, shown)),
        "The order of some rows is not sure." * (not ranking.settled),
        f"Where the narrowing is {NOT_KNOWN}, the computation was too rough to tell." * ((0, NOT_KNOWN) in shares),
        f"{len(ranking.pinches) - len(shown):,} more rows narrow them less." * (len(ranking.pinches) > len(shown)),
    ]
    return joined(
        paragraph(now),
        table(["If we learnt that", *["The bounds would be"] * bool(answers), "Narrower by"], rows, "pinches"),
        paragraph(" ".join(filter(None, remarks))),
    )
