# The whole public surface. Type checkers read this file, and so does `__init__.py`.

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
from evidence.core.version import __version__ as __version__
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
