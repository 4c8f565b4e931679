"""Bounds on the probability that a model's output stays under a limit, from partly known inputs.

The public names are listed in `__init__.pyi`. Each is imported when first used, so the command starts quickly.
"""

import ast
import importlib
import pkgutil
from typing import Any

_IMPORTS = ast.parse(pkgutil.get_data(__name__, "__init__.pyi")).body
_HOMES = {alias.name: statement.module for statement in _IMPORTS for alias in statement.names}

__all__ = sorted(_HOMES.keys() - {"__version__"})


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evidence' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return list(_HOMES)
