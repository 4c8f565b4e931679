"""A fingerprint of a Python function, so that a journal is never used with another model."""

import ast
import hashlib
import inspect
import textwrap
from collections.abc import Callable
from types import CodeType, FunctionType
from typing import Any

from evidence.formulas.reachable import nested_code, reachable_parts


def _source(function: FunctionType) -> str:
    """The source without comments or layout; the bytecode where there is no source, and for a lambda."""
    try:
        if function.__name__ != "<lambda>":
            return ast.unparse(ast.parse(textwrap.dedent(inspect.getsource(function.__code__))))
    except (OSError, SyntaxError):
        pass
    codes = nested_code(function.__code__)
    return repr([(c.co_code, c.co_names, [k for k in c.co_consts if not isinstance(k, CodeType)]) for c in codes])


def fingerprint(function: Callable[..., Any]) -> str:
    """A digest of the function's code, its helpers and the constants they use."""
    texts = (_source(part) if isinstance(part, FunctionType) else part for part in reachable_parts(function, set()))
    return hashlib.sha256("\0".join(texts).encode(errors="replace")).hexdigest()
