"""Dakota's kinds of variable, and which keywords of a variables block belong to which."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from evidence.core.errors import EvidenceError
from evidence.files.dakota.syntax import Keyword, expanded


@dataclass(frozen=True)
class VariableKind:
    name: str
    role: str
    """Design, aleatory, epistemic or state."""
    domain: str
    """Continuous, integer, string or real; the last three are discrete."""
    stem: str
    """How its default descriptors begin."""
    keys: tuple[str, ...]

    @property
    def uncertain(self) -> bool:
        return self.role in ("aleatory", "epistemic")


DOMAINS = ("continuous", "integer", "string", "real")
BOUNDS = ("lower_bounds", "upper_bounds")
_SHAPES = ("alphas", "betas")
_INTERVALS = ("num_intervals", "interval_probabilities", "interval_bounds", *BOUNDS)
_SETS = ("elements_per_variable", "elements", "categorical", "adjacency_matrix")
_PAIRS = ("pairs_per_variable", "abscissas", "counts")
_TRIALS = ("probability_per_trial", "num_trials")


def _typed(name: str, role: str, stem: str, *keys: str) -> list[VariableKind]:
    """A kind that comes as integers, strings and reals."""
    return [VariableKind(name, role, domain, stem.format(domain[0]), keys) for domain in DOMAINS[1:]]


def _fixed(role: str) -> list[VariableKind]:
    return [
        VariableKind(f"continuous_{role}", role, "continuous", f"c{role[0]}v", (*BOUNDS, "scale_types", "scales")),
        VariableKind(f"discrete_{role}_range", role, "integer", f"d{role[0]}riv", BOUNDS),
        *_typed(f"discrete_{role}_set", role, f"d{role[0]}s{{}}v", *_SETS),
    ]


def _random(family: str, stem: str, *keys: str, domain: str = "continuous") -> VariableKind:
    return VariableKind(f"{family}_uncertain", "aleatory", domain, stem, keys)


# In Dakota's order, which the correlation matrix and the parameters file follow whatever the order in the input.
KINDS = (
    *_fixed("design"),
    _random("normal", "nuv", "means", "std_deviations", *BOUNDS),
    _random("lognormal", "lnuv", "lambdas", "zetas", "means", "std_deviations", "error_factors", *BOUNDS),
    _random("uniform", "uuv", *BOUNDS),
    _random("loguniform", "luuv", *BOUNDS),
    _random("triangular", "tuv", "modes", *BOUNDS),
    _random("exponential", "euv", "betas"),
    _random("beta", "beuv", *_SHAPES, *BOUNDS),
    _random("gamma", "gauv", *_SHAPES),
    _random("gumbel", "guuv", *_SHAPES),
    _random("frechet", "fuv", *_SHAPES),
    _random("weibull", "wuv", *_SHAPES),
    _random("histogram_bin", "hbuv", *_PAIRS, "ordinates"),
    _random("poisson", "puv", "lambdas", domain="integer"),
    _random("binomial", "biuv", *_TRIALS, domain="integer"),
    _random("negative_binomial", "nbuv", *_TRIALS, domain="integer"),
    _random("geometric", "geuv", "probability_per_trial", domain="integer"),
    _random("hypergeometric", "hguv", "total_population", "selected_population", "num_drawn", domain="integer"),
    *_typed("histogram_point_uncertain", "aleatory", "hp{}uv", *_PAIRS),
    VariableKind("continuous_interval_uncertain", "epistemic", "continuous", "ciuv", _INTERVALS),
    VariableKind("discrete_interval_uncertain", "epistemic", "integer", "diuv", _INTERVALS),
    *_typed("discrete_uncertain_set", "epistemic", "dus{}v", *_SETS, "set_probabilities"),
    *_fixed("state"),
)
MATRIX = "uncertain_correlation_matrix"
VIEWS = ("all", "design", "uncertain", "aleatory", "epistemic", "state")
_OF_THE_BLOCK = ("id_variables", "active", "mixed", "relaxed", *VIEWS)
# These only announce which of a lognormal's three sets of parameters follows.
_MARKERS = ("parameters", "option_1", "option_2", "option_3")
_OLD_PREFIXES = ("cdv", "ddv", "csv", "dsv", "iuv", "buv", "huv_bin", "huv_point", *(kind.stem for kind in KINDS))
_ALIASES = {
    "interval_uncertain": "continuous_interval_uncertain",
    "discrete_uncertain_range": "discrete_interval_uncertain",
    "interval_probs": "interval_probabilities",
    "range_probs": "interval_probabilities",
    "range_probabilities": "interval_probabilities",
    "set_probs": "set_probabilities",
    "set_values": "elements",
    "num_set_values": "elements_per_variable",
    "num_pairs": "pairs_per_variable",
    "prob_per_trial": "probability_per_trial",
    "initial_state": "initial_point",
}


@dataclass(frozen=True)
class Group:
    """The variables of one kind. `head` holds their number."""

    kind: VariableKind
    head: Keyword
    own: dict[str, Keyword] = field(default_factory=dict)


def _spelled_out(word: str, known: Sequence[str]) -> str | None:
    aliases = [alias for alias, meaning in _ALIASES.items() if meaning in known]
    found = expanded(word, known) or expanded(word, aliases)
    return _ALIASES.get(found, found) if found else None


def _key(word: Keyword, kind: VariableKind) -> str | None:
    prefix = next((each for each in _OLD_PREFIXES if word.name.startswith(f"{each}_")), "")
    return _spelled_out(word.name.removeprefix(f"{prefix}_"), (*kind.keys, "descriptors", "initial_point"))


def groups(block: Sequence[Keyword]) -> tuple[list[Group], list[Keyword]]:
    """Each kind of variable with its keywords, and the keywords that belong to no kind."""
    found: list[Group] = []
    others: list[Keyword] = []
    names = list(dict.fromkeys(kind.name for kind in KINDS))
    opened: list[VariableKind] = []  # the kinds that the last heading may stand for
    for word in block:
        heading, _, domain = word.name.rpartition("_")  # older inputs write discrete_design_set_integer
        if domain not in DOMAINS[1:] or not heading.endswith("_set"):
            heading, domain = word.name, ""
        if word.name in _OF_THE_BLOCK or word.name.startswith("linear_"):
            others.append(word)
        elif word.name in _MARKERS and not word.values:
            continue
        elif opened and found and found[-1].kind in opened and (key := _key(word, found[-1].kind)):
            if found[-1].own.setdefault(key, word) is not word:
                raise EvidenceError(f"line {word.line}: {key} is given twice")
        elif len(opened) > 1 and (typed := [kind for kind in opened if expanded(word.name, [kind.domain])]):
            found.append(Group(typed[0], word))
        elif name := _spelled_out(heading, (*names, MATRIX)):
            if name == MATRIX:
                others.append(Keyword(MATRIX, word.line, word.values))
                continue
            opened = [kind for kind in KINDS if kind.name == name and domain in ("", kind.domain)]
            if len(opened) == 1 or word.values:  # before histogram points had types, they were real
                found.append(Group(opened[-1], word))
        else:
            owner = opened[0].name if opened else "variables"
            raise EvidenceError(f"line {word.line}: {word.name!r} is not a keyword of {owner}")
    return found, others
