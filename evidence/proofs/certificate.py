"""Certificates: what a dependence-free bound claims, and the proofs of its two ends."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from evidence.core.bounds import pair_text
from evidence.core.errors import EvidenceError, listed, located
from evidence.core.events import Event
from evidence.core.guard import Guarded
from evidence.core.numbers import plain
from evidence.core.storage import PathLike, jsonable, to_json, well_formed, write_text
from evidence.core.version import __version__
from evidence.problem.case import Case
from evidence.problem.problem import Problem, case_of, from_description, problem_of
from evidence.proofs.checks.cells import require
from evidence.proofs.proof import Proof
from evidence.proofs.reading import read_certificate, read_claim, read_proof
from evidence.proofs.trust import Trust
from evidence.proofs.verify import check_claim, check_proof, failing_closed
from evidence.proofs.writing import event_data, fingerprint_of, format_for, proof_data
from evidence.rigorous.exact import Exact, decimal_above, decimal_below

_MISSING: Any = object()


@dataclass(frozen=True, init=False)
class Certificate(Guarded):
    """The proof of bounds on a probability or a quantile under unknown dependence.

    Take one from `bounds.certificate` or `Certificate.load`; there is no need to build it.

    Args:
        problem: The problem that the bounds are for.
        question: The event, or the level of the quantile.
        bounds: What is proved.
        lower: The proof of the lower end.
        upper: The proof of the upper end.
        fingerprint: The digest that a loaded file had, which shows up edits.
        case: The problem in the form that the checks use, if `problem` is not given.

    Example:
        >>> import evidence as ev
        >>> x = ev.focal([(0, 1, 0.9), (2, 3, 0.1)])
        >>> certificate = ev.dependence_free(ev.Problem("a + b", {"a": x, "b": x})).cdf(2).certificate
        >>> certificate.verify()
        True
        >>> certificate.trusted()[-1]
        "the rational enclosure of the formula's range"
    """

    case: Case
    question: Event | Fraction
    bounds: tuple[Exact, Exact]
    lower: Proof
    upper: Proof
    fingerprint: str | None = None

    def __init__(
        self,
        problem: Problem | Case = _MISSING,
        question: Event | Fraction = _MISSING,
        bounds: tuple[Exact, Exact] = _MISSING,
        lower: Proof = _MISSING,
        upper: Proof = _MISSING,
        fingerprint: str | None = None,
        *,
        case: Case = _MISSING,
    ) -> None:
        stated = case if problem is _MISSING else problem
        given = {"problem": stated, "question": question, "bounds": bounds, "lower": lower, "upper": upper}
        if missing := [name for name, value in given.items() if value is _MISSING]:
            raise TypeError(f"a Certificate needs {listed(missing)}")
        case = stated if isinstance(stated, Case) else case_of(stated)
        vars(self).update(case=case, question=question, bounds=bounds, lower=lower, upper=upper)
        vars(self).update(fingerprint=fingerprint)

    @property
    def problem(self) -> Problem:
        return problem_of(self.case)

    def verify(self) -> bool:
        """True, or an EvidenceError with the reason. It rounds outward or not at all, and uses no solver."""
        self.trusted()
        return True

    def trusted(self) -> tuple[str, ...]:
        """Verify the certificate, and say what its bounds rest on besides the checks themselves."""
        with failing_closed():
            check_claim(self.case, self.question, self.bounds, self.lower, self.upper)
            trusted = check_proof(self.case, self.lower) | check_proof(self.case, self.upper)
            unchanged = self.fingerprint in (None, self.digest())
            require(unchanged, "the problem or the claim was changed after it was issued")
        return tuple(each.value for each in Trust if each in trusted)

    def _claim(self) -> dict[str, Any]:
        key, question = (
            ("event", event_data(self.question)) if isinstance(self.question, Event) else ("quantile", self.question)
        )
        return {
            "problem": self.case.description(),
            key: question,
            "lower": self.bounds[0],
            "upper": self.bounds[1],
        }

    def digest(self) -> str:
        return fingerprint_of(jsonable(self._claim()))

    def save(self, path: PathLike) -> None:
        """Write versioned JSON that `evidence verify` and `Certificate.load` read."""
        claim = self._claim()
        if unwritable := [name for name, spec in claim["problem"]["inputs"].items() if spec is None]:
            raise EvidenceError(
                f"a file cannot state the input {listed(unwritable)}. Give it as a named family, a frozen "
                "SciPy distribution, or focal elements: ev.focal(list(ev.to_focal(x)))"
            )
        head = {
            "format": format_for([self.lower, self.upper]),
            "kind": "certificate",
            "version": __version__,
            "fingerprint": self.digest(),
        }
        proofs = {"lower": proof_data(self.lower), "upper": proof_data(self.upper)}
        write_text(path, to_json(head | claim | {"proofs": proofs}, indent=None) + "\n")

    @staticmethod
    def load(path: PathLike) -> Certificate:
        """Read a saved certificate. Call `verify` to check it."""
        with located(str(path)), failing_closed(), well_formed("certificate"):
            data = read_certificate(path)
            case = case_of(from_description(data["problem"]))
            lower, upper = (read_proof(data["proofs"][end], case) for end in ("lower", "upper"))
            result = Certificate(case, *read_claim(data), lower, upper)
            # The fingerprint is of the text as written, which a later version might word differently.
            unchanged = fingerprint_of({key: data[key] for key in result._claim()}) == data["fingerprint"]
            result = replace(result, fingerprint=result.digest() if unchanged else "changed")
        return result

    def __repr__(self) -> str:
        question, output = self.question, self.case.outputs[0]
        asked = f"P({question.about(output)})" if isinstance(question, Event) else f"the {plain(question)} quantile"
        bounds = pair_text(decimal_below(self.bounds[0]), decimal_above(self.bounds[1]))
        return f"certificate that {asked} lies in {bounds} for every allowed dependence"
