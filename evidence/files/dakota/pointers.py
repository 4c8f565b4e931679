"""Which blocks of a Dakota input make up the study: the way from the top method down to the simulation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from evidence.core.errors import EvidenceError, listed, suggest
from evidence.files.dakota.syntax import Keyword, expanded, find, texts

_NAMES = ("environment", "strategy", "method", "model", "variables", "interface", "responses")
_TO_METHODS = ("method_pointer", "sub_method_pointer", "approx_method_pointer", "method_pointer_list", "method_list")
_TO_TRUTH = (
    "truth_model_pointer",
    "actual_model_pointer",
    "high_fidelity_model_pointer",
    "propagation_model_pointer",
    "ordered_model_fidelities",
    "model_fidelity_sequence",
)


@dataclass(frozen=True, eq=False)
class KeywordBlock:
    name: str
    line: int
    words: list[Keyword]

    @property
    def id(self) -> str:
        return "".join(texts(self.words, f"id_{self.name}"))

    def __str__(self) -> str:
        return f"{self.name} {self.id!r}" if self.id else f"{self.name} at line {self.line}"


Blocks: TypeAlias = dict[str, list[KeywordBlock]]


@dataclass(frozen=True)
class NestingLevel:
    """A method and what it studies. Each nested model adds a level."""

    method: KeywordBlock
    variables: KeywordBlock
    models: tuple[KeywordBlock, ...]
    """The method's model, then the model behind each surrogate."""


def split(words: Sequence[Keyword]) -> Blocks:
    blocks: Blocks = {name: [] for name in _NAMES}
    current: KeywordBlock | None = None
    for word in words:
        name = word.name if word.name in _NAMES or len(word.name) < 4 else expanded(word.name, _NAMES)
        if name in _NAMES and not word.values:
            blocks[name].append(current := KeywordBlock(name, word.line, []))
        elif current is None:
            raise EvidenceError(f"line {word.line}: expected a block such as 'variables', not {word.name!r}")
        else:
            current.words.append(word)
    return blocks


def pointed(blocks: Blocks, name: str, source: KeywordBlock, *pointers: str) -> KeywordBlock:
    """The block `name` that `source` points to; of a list, the last, which is the most faithful model.

    With no pointer it is the last block, as Dakota's manual says, but one without an id goes before those with one.
    """
    wanted = "".join(texts(source.words, *(pointers or [f"{name}_pointer"]))[-1:])
    if matching := [block for block in blocks[name] if block.id == wanted]:
        return matching[0 if wanted else -1]
    if wanted:
        ids = [block.id for block in blocks[name] if block.id]
        raise EvidenceError(f"{source} points to the {name} block {wanted!r}, which is missing. {suggest(wanted, ids)}")
    return blocks[name][-1] if blocks[name] else KeywordBlock(name, 0, [])


def _top_method(blocks: Blocks) -> KeywordBlock:
    pointers = ("top_method_pointer", "opt_method_pointer", *_TO_METHODS)
    for block in blocks["environment"] + blocks["strategy"]:
        if find(block.words, *pointers):
            return pointed(blocks, "method", block, *pointers)
    called = {
        value
        for block in blocks["method"] + blocks["model"]
        for word in block.words
        if "method_pointer" in word.name
        for value in word.values
    }
    free = [block for block in blocks["method"] if not block.id or block.id not in called]
    return (free or blocks["method"] or [KeywordBlock("method", 0, [])])[-1]


def _visit(block: KeywordBlock, seen: list[KeywordBlock]) -> KeywordBlock:
    if block in seen:
        raise EvidenceError(f"the pointers go round in a circle, through {block}")
    seen.append(block)
    return block


def _behind(blocks: Blocks, model: KeywordBlock) -> KeywordBlock | None:
    """The model that a surrogate stands for."""
    if find(model.words, *_TO_TRUTH):
        return pointed(blocks, "model", model, *_TO_TRUTH)
    if find(model.words, "dace_method_pointer"):
        return pointed(blocks, "model", pointed(blocks, "method", model, "dace_method_pointer"))
    return None


def _levels(blocks: Blocks, method: KeywordBlock, model: KeywordBlock | None = None) -> list[NestingLevel]:
    levels, seen = list[NestingLevel](), list[KeywordBlock]()
    while True:
        while model is None and find(method.words, *_TO_METHODS) and not find(method.words, "model_pointer"):
            method = _visit(pointed(blocks, "method", method, *_TO_METHODS), seen)
        models = [_visit(model or pointed(blocks, "model", method), seen)]
        while truth := _behind(blocks, models[-1]):
            models.append(_visit(truth, seen))
        levels.append(NestingLevel(method, pointed(blocks, "variables", models[0]), tuple(models)))
        if not find(models[-1].words, "sub_method_pointer"):
            return levels
        method, model = pointed(blocks, "method", models[-1], "sub_method_pointer"), None


def choices(blocks: Blocks) -> dict[str, KeywordBlock]:
    """What --block takes: ids, and numbers for the variables blocks. Of blocks with one id, the method counts."""
    numbered = {str(number): block for number, block in enumerate(blocks["variables"], 1)}
    named = {block.id: block for name in ("variables", "model", "method") for block in blocks[name] if block.id}
    return numbered | named


def levels_of(blocks: Blocks, choice: str | None) -> list[NestingLevel]:
    """The levels of the study, outermost first. They start at the block `choice`, or else at the top method."""
    if choice is None:
        return _levels(blocks, _top_method(blocks))
    known = choices(blocks)
    if choice not in known:
        raise EvidenceError(f"there is no block {choice!r}; the choices are {listed(known, 30)}")
    chosen = known[choice]
    if chosen.name == "method":
        return _levels(blocks, chosen)
    for method in (_top_method(blocks), *blocks["method"]):
        levels = _levels(blocks, method)
        for depth, level in enumerate(levels):
            if chosen in (level.variables, level.models[0]):
                return levels[depth:]
    innermost = _levels(blocks, _top_method(blocks))[-1]
    if chosen.name == "model":
        return _levels(blocks, innermost.method, chosen)
    for model in blocks["model"]:
        if pointed(blocks, "variables", model) is chosen:
            return _levels(blocks, innermost.method, model)
    return [replace(innermost, variables=chosen)]
