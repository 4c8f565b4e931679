"""What the command shows around its work: errors, warnings and a progress bar."""

import contextlib
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import typer

from evidence.core.display import printable
from evidence.core.errors import EvidenceError, EvidenceWarning
from evidence.core.progress import Progress, silent


def say(text: str, *, error: bool = False) -> None:
    """Print users' text as text, in whatever the terminal can encode."""
    stream = sys.stderr if error else sys.stdout
    encoding, text = stream.encoding or "utf-8", printable(text)
    if not encoding.lower().startswith("utf"):
        text = text.translate(str.maketrans({"≤": "<=", "≥": ">=", "α": "alpha", "…": "...", "−": "-"}))
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")


class _Signalled(KeyboardInterrupt):
    """A signal that asks the command to end, and is handled as Ctrl-C is."""

    def __init__(self, number: int) -> None:
        self.number = number


@contextlib.contextmanager
def stopping_in_order() -> Iterator[None]:
    """Inside, SIGTERM and SIGHUP unwind the work, so that programs are ended and finished runs are kept.

    A signal that is ignored, as under nohup, or that has a handler already, is left alone.
    """

    def stop(number: int, frame: Any) -> None:
        raise _Signalled(number)

    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    taken = [number for number in known if in_main and signal.getsignal(number) is signal.SIG_DFL]
    try:
        for number in taken:
            signal.signal(number, stop)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """A user's mistake is one message and exit status 2. A warning is shown once."""
    seen: set[str] = set()

    def show(message: Any, category: type[Warning], *details: Any, **more: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(f"warning: {message}", error=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", EvidenceWarning)
        warnings.showwarning = show
        try:
            yield
        except EvidenceError as error:
            say(f"error: {error}", error=True)
            raise typer.Exit(2) from None
        except KeyboardInterrupt as stop:
            with contextlib.suppress(OSError):  # after a hang-up there is no terminal
                say("Interrupted. With a journal, the same command goes on from here.", error=True)
            raise typer.Exit(128 + (stop.number if isinstance(stop, _Signalled) else signal.SIGINT)) from None


@dataclass(frozen=True)
class Screen:
    progress: Progress
    say: Callable[[str], None]
    """Prints to standard output in the middle of the work."""


@contextlib.contextmanager
def screen() -> Iterator[Screen]:
    """A bar on a terminal, once the work has taken a second. Whatever a model prints goes to standard error."""
    output, bar = sys.stdout, _Bar() if sys.stderr.isatty() else None

    def say_now(text: str) -> None:
        with contextlib.nullcontext() if bar is None else bar.hidden(), contextlib.redirect_stdout(output):
            say(text)
            output.flush()

    with contextlib.redirect_stdout(sys.stderr), contextlib.nullcontext() if bar is None else bar:
        yield Screen(silent if bar is None else bar.report, say_now)


class _Bar:
    def __init__(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, MofNCompleteColumn, Progress as Bar, TextColumn, TimeElapsedColumn

        columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
        self._bar = Bar(*columns, console=Console(stderr=True), transient=True)
        self._task = self._bar.add_task("working", total=None)

    def report(self, what: str, done: int, total: int) -> None:
        self._bar.update(self._task, description=what, completed=min(done, total), total=total)

    def __enter__(self) -> None:
        # A timer starts it, so that it shows even during one long step that reports nothing.
        self._timer = threading.Timer(1, self._bar.start)
        self._timer.start()

    def __exit__(self, *details: object) -> None:
        self._timer.cancel()
        self._timer.join()
        self._bar.stop()

    @contextlib.contextmanager
    def hidden(self) -> Iterator[None]:
        self.__exit__()
        try:
            yield
        finally:
            self.__enter__()
