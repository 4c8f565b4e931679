"""Printing a study's results and writing the files that were asked for."""

import shlex
import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from evidence.analysis.compare import METHODS, USUAL
from evidence.analysis.comparison import Comparison
from evidence.analysis.ranking import Sensitivity
from evidence.analysis.sensitivity import sensitivity_for
from evidence.cli.destinations import as_recorded, check_certificates, check_files, sources_of
from evidence.cli.terminal import say
from evidence.core.errors import EvidenceError, located, one_of
from evidence.core.storage import read_text, replacing, to_json, well_formed, write_text
from evidence.files.envelopes import write_envelope
from evidence.files.problem_file import Study
from evidence.files.saved import combined_document
from evidence.plots.figures import figure, picture, picture_kind
from evidence.problem.problem import case_of
from evidence.ranges.formula import Formula
from evidence.report.page import render

_NO_CERTIFICATES = "there are no certificates: only dependence-free bounds on a formula have them"


@dataclass(frozen=True)
class Outputs:
    json: bool = False
    sensitivity: bool = False
    verbose: bool = False
    plot: Path | None = None
    report: Path | None = None
    save: Path | None = None
    csv: Path | None = None
    certificates: Path | None = None

    _printed: list[str] = field(default_factory=list, init=False)
    _sources: list[Path] = field(default_factory=list, init=False)

    @property
    def _files(self) -> list[Path]:
        return [path for path in (self.save, self.csv, self.plot, self.report) if path]

    def check(self, *sources: Path) -> None:
        """Refuse a bad path before the work, not after it. `sources` are the files that the command reads."""
        if self.plot:
            picture_kind(self.plot)
        check_files(self._files, sources)
        if self.certificates:
            check_certificates(self.certificates, [*sources, *self._files])

    def check_for(self, study: Study, *sources: Path) -> None:
        """The same, once it is known what else the problem reads."""
        self._sources.extend([*study.files, *sources])
        self.check(*self._sources)
        if self.certificates:
            methods = study.settings.get("methods", USUAL)
            is_run = not isinstance(methods, list) or "dependence_free" in (
                one_of(m, METHODS, "method") for m in methods
            )
            if not is_run or not any(isinstance(each, Formula) for each in case_of(study.problem).models.values()):
                raise EvidenceError(_NO_CERTIFICATES)

    def check_for_saved(self, comparisons: Sequence[Comparison], file: Path) -> None:
        """The same for saved results, whose study was read by an earlier command."""
        with located(str(file)), well_formed("result"):
            sources = [path for each in comparisons for path in sources_of(each.document, file, self._files)]
        self.check(*sources)

    def rankings(self, comparisons: Sequence[Comparison]) -> list[Sensitivity | None]:
        return [
            sensitivity_for(each, self.sensitivity) if self.sensitivity or self.report else None for each in comparisons
        ]

    def print_early(self, say_now: Callable[[str], None], table: Comparison) -> None:
        """The verdict and the table, while the rest is still to come. A closed pipe must not stop the files."""
        if not self.json and (head := table.head_text(_width())):
            with suppress(OSError):
                say_now(head)
                self._printed.append(head + "\n")

    def deliver(
        self, comparisons: list[Comparison], rankings: Sequence[Sensitivity | None], file: Path, *command: str
    ) -> None:
        """`command` is what would reproduce the results from the problem `file`, if there is one."""
        files = {"files": as_recorded(self._sources, self.save)} if self.save else {}
        ranked = ({"sensitivity": asdict(each)} if each and self.sensitivity else {} for each in rankings)
        comparisons = [
            replace(each, document={**each.document, **more, **files})
            for each, more in zip(comparisons, ranked, strict=True)
        ]
        document = combined_document(comparisons)
        # The files come first, since printing fails where a pipe is closed; and it is tried even if they fail.
        written = self._files
        try:
            if self.save:
                write_text(self.save, to_json(document) + "\n")
            self.write_envelopes(comparisons)
            if self.report:
                flags = [*["--sensitivity"] * self.sensitivity, "--report", self.report.name]
                made_by = (shlex.join(["evidence", *command, *flags]), read_text(file)) if command else ()
                write_text(self.report, render(comparisons, rankings, str(document.get("title", file.stem)), *made_by))
            written += _write_certificates(comparisons, self.certificates) if self.certificates else []
        finally:
            whole = to_json(document) if self.json else self._text(comparisons, rankings)
            if rest := (whole + "\n").removeprefix("".join(self._printed)):
                say(rest[:-1])
        for path in written:
            say(f"Wrote {path}", error=True)

    def _text(self, comparisons: Sequence[Comparison], rankings: Sequence[Sensitivity | None]) -> str:
        width = _width()
        ranked = [f"\n\n{each}" if each and self.sensitivity else "" for each in rankings]
        texts = [each.text(width, verbose=self.verbose) for each in comparisons]
        return "\n\n".join(each + more for each, more in zip(texts, ranked, strict=True))

    def write_envelopes(self, comparisons: list[Comparison]) -> None:
        if self.csv:
            write_envelope(comparisons, self.csv)
        if self.plot:
            with replacing(self.plot) as scratch:
                scratch.write_bytes(picture(figure([each.plot for each in comparisons]), picture_kind(self.plot)))


def _width() -> int:
    return max(60, min(shutil.get_terminal_size((130, 24)).columns, 130))


def _write_certificates(comparisons: Sequence[Comparison], folder: Path) -> list[Path]:
    written = []
    for number, comparison in enumerate(comparisons, 1):
        result, document = comparison.results.get("dependence_free"), comparison.document
        asked = [(f"cdf_{x}", result.cdf(x)) for x in document["thresholds"]] if result else []
        asked += [(f"quantile_{p}", result.quantile(p)) for p in document["quantiles"]] if result else []
        asked += [
            (f"requirement_{i}", each.dependence_free)
            for i, each in enumerate(comparison.decisions, 1)
            if each.dependence_free
        ]
        for name, bounds in asked:
            if bounds.certificate is not None:
                written.append(folder / f"{f'output{number}_' * (len(comparisons) > 1)}{name}.json")
                bounds.certificate.save(written[-1])
    if not written:
        raise EvidenceError(_NO_CERTIFICATES)
    return written
