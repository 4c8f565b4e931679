"""Bounds on the probability that a model's output stays under a limit, from partly known inputs.

The names below are the whole public surface. Each is imported when first used, so the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from evidence.core.version import __version__ as __version__

if TYPE_CHECKING:
    from evidence.analysis.audit import audit as audit
    from evidence.analysis.compare import compare as compare
    from evidence.analysis.decision import decide as decide
    from evidence.analysis.sensitivity import sensitivity as sensitivity
    from evidence.core.bounds import Bounds as Bounds
    from evidence.core.errors import EvidenceError as EvidenceError, EvidenceWarning as EvidenceWarning
    from evidence.core.events import (
        above as above,
        at_least as at_least,
        at_most as at_most,
        below as below,
        between as between,
    )
    from evidence.files.envelopes import read_envelope as read_envelope, write_envelope as write_envelope
    from evidence.files.problem_file import read_problem as read_problem
    from evidence.files.saved import load as load, save as save
    from evidence.files.tables.read import read_table as read_table
    from evidence.inputs.data.empirical import data as data, histogram as histogram
    from evidence.inputs.evidence.combine import combine as combine, discount as discount
    from evidence.inputs.evidence.convert import (
        to_focal as to_focal,
        to_pbox as to_pbox,
        to_possibility as to_possibility,
    )
    from evidence.inputs.evidence.elements import focal as focal, interval as interval
    from evidence.inputs.evidence.frames import MassFunction as MassFunction
    from evidence.inputs.evidence.statements import nested_intervals as nested_intervals, percentiles as percentiles
    from evidence.inputs.families.bernoulli import bernoulli as bernoulli
    from evidence.inputs.families.beta import beta as beta, pert as pert
    from evidence.inputs.families.confidence_box import confidence_box as confidence_box
    from evidence.inputs.families.distribution_free import distribution_free as distribution_free
    from evidence.inputs.families.elementary import (
        lognormal as lognormal,
        normal as normal,
        triangular as triangular,
        uniform as uniform,
    )
    from evidence.inputs.families.lifetimes import (
        exponential as exponential,
        gamma as gamma,
        gumbel as gumbel,
        weibull as weibull,
    )
    from evidence.inputs.linear import possibility as possibility
    from evidence.inputs.scipy.family import scipy_family as scipy_family
    from evidence.inputs.truncation import truncate as truncate
    from evidence.methods.arithmetic import all_of as all_of, any_of as any_of, arithmetic as arithmetic
    from evidence.methods.dependence_free import dependence_free as dependence_free
    from evidence.methods.hybrid import hybrid as hybrid
    from evidence.methods.independent import independent as independent
    from evidence.methods.monte_carlo import monte_carlo as monte_carlo
    from evidence.methods.parametric import parametric as parametric
    from evidence.methods.rafu import rafu as rafu
    from evidence.methods.rare_event import rare_event as rare_event
    from evidence.methods.separate import (
        epistemic_independence as epistemic_independence,
        separate as separate,
    )
    from evidence.problem.problem import Problem as Problem
    from evidence.proofs.certificate import Certificate as Certificate
    from evidence.report.page import write_report as write_report
    from evidence.report.plots import plot_convergence as plot_convergence, plot_input as plot_input
    from evidence.sampling.confidence import wilks as wilks
    from evidence.simulators.declared import black_box as black_box, program as program

_MODULES = {
    "analysis.audit": "audit",
    "analysis.compare": "compare",
    "analysis.decision": "decide",
    "analysis.sensitivity": "sensitivity",
    "core.bounds": "Bounds",
    "core.errors": "EvidenceError EvidenceWarning",
    "core.events": "above at_least at_most below between",
    "files.envelopes": "read_envelope write_envelope",
    "files.problem_file": "read_problem",
    "files.saved": "load save",
    "files.tables.read": "read_table",
    "inputs.families.bernoulli": "bernoulli",
    "inputs.evidence.combine": "combine discount",
    "inputs.evidence.convert": "to_focal to_pbox to_possibility",
    "inputs.truncation": "truncate",
    "inputs.data.empirical": "data histogram",
    "inputs.families.elementary": "lognormal normal triangular uniform",
    "inputs.families.lifetimes": "exponential gamma gumbel weibull",
    "inputs.families.beta": "beta pert",
    "inputs.families.confidence_box": "confidence_box",
    "inputs.evidence.elements": "focal interval",
    "inputs.evidence.frames": "MassFunction",
    "inputs.linear": "possibility",
    "inputs.families.distribution_free": "distribution_free",
    "inputs.scipy.family": "scipy_family",
    "inputs.evidence.statements": "nested_intervals percentiles",
    "methods.arithmetic": "all_of any_of arithmetic",
    "sampling.confidence": "wilks",
    "methods.dependence_free": "dependence_free",
    "methods.hybrid": "hybrid",
    "methods.independent": "independent",
    "proofs.certificate": "Certificate",
    "methods.monte_carlo": "monte_carlo",
    "methods.parametric": "parametric",
    "methods.rafu": "rafu",
    "methods.rare_event": "rare_event",
    "methods.separate": "epistemic_independence separate",
    "simulators.declared": "black_box program",
    "problem.problem": "Problem",
    "report.page": "write_report",
    "report.plots": "plot_convergence plot_input",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'evidence' has no attribute {name!r}")
        return getattr(importlib.import_module(f"evidence.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
