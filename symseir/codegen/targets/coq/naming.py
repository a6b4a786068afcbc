"""What each part of a statement is called: in the model, in its events, and in the certificate."""

from collections.abc import Iterable

from symseir.codegen.targets.coq.barriers import Barriers
from symseir.codegen.targets.coq.printer import Printer
from symseir.codegen.targets.coq.spelling import Identifiers
from symseir.kernel.statements import Flow
from symseir.kernel.terms import MIDDLE, TIME, Term, variable


class Names:
    """In the model a name is applied to what it reads, as in `S u`. In the certificate it is `S'`.

    `flows` has a variable that stands for each flow. `inputs` are the series, and the parameters
    that are not rational.
    """

    def __init__(self, barriers: Barriers) -> None:
        setting, slots = barriers.setting, barriers.slots
        model, identifiers = setting.model, Identifiers()
        read = frozenset().union(*(f.variables for f in (*model.formulas, *model.start)))
        read |= {first for _, first in model.settings}
        self.parameters = {p: value for p, value in model.parameters if p in read}
        self.series = {name: series.range for name, series in model.series}
        irrational = [p for p in self.parameters if not setting.constants[p].is_point]
        self.inputs = [*irrational, *self.series]
        self.words = {x: identifiers.new(x.value) for x in (*slots, *self.parameters, *self.series)}
        self.flows = {variable(f"(flow {k})"): flow for k, flow in enumerate(model.flows)}
        self.words |= {x: identifiers.new(_title(flow)) for x, flow in self.flows.items()}
        self.series_words = [self.words[x] for x in self.series]
        self.variables = {TIME: "Time", MIDDLE: "Middle"}
        self.variables |= {x: f"(State {k})" for k, x in enumerate(slots)}
        self.variables |= {x: f"(Input {k})" for k, x in enumerate(self.inputs)}

        self._slots = set(slots)
        self.in_steps = Printer(self._applied("middle"), setting)
        self.in_events = Printer(self._applied("t"), setting)
        primed = {x: f"{word}'" for x, word in self.words.items()} | {TIME: "t'", MIDDLE: "middle'"}
        rates = {flow.rate: primed[x] for x, flow in self.flows.items() if flow.rate.args}
        self.as_data = Printer(primed | rates, setting)
        self.as_written = Printer(primed, setting)

    def read_by(self, term: Term) -> list[str]:
        """The arguments that a definition of this term needs."""
        series = [self.words[x] for x in self.series if x in term.variables]
        times = [
            word for x, word in ((MIDDLE, "middle"), (TIME, "t")) if series or x in term.variables
        ]
        return [*series, *times, *([] if self._slots.isdisjoint(term.variables) else ["u"])]

    def head_of(self, flow: Term) -> str:
        """The left side of its definition."""
        kinds = dict.fromkeys(self.series_words, "ℝ -> ℝ -> ℝ")
        arguments = self.read_by(self.flows[flow].rate)
        typed = (f"({word} : {kinds[word]})" if word in kinds else word for word in arguments)
        return " ".join([self.words[flow], *typed])

    def _applied(self, middle: str) -> dict[Term, str]:
        arguments: dict[Term, Iterable[str]] = dict.fromkeys(self._slots, ("u",))
        arguments |= dict.fromkeys(self.series, (middle, "t"))
        arguments |= {x: self.read_by(flow.rate) for x, flow in self.flows.items()}
        applied = {x: " ".join([word, *arguments.get(x, ())]) for x, word in self.words.items()}
        return applied | {TIME: "t", MIDDLE: middle}


def _title(flow: Flow) -> str:
    sources = "_and_".join(x.value for x, change in flow.changes if change < 0)
    targets = "_and_".join(x.value for x, change in flow.changes if change > 0)
    if sources and targets:
        return f"{sources}_to_{targets}"
    return f"out_of_{sources}" if sources else f"into_{targets}"
