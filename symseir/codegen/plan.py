"""The step plan: all that a template needs, with the mathematics already done."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy

from symseir.base.expressions import TIME, Expr, Symbol, symbols_of
from symseir.base.numbers import exact_text
from symseir.base.printing import LOOSEST, POWER
from symseir.base.schedule import switching_lines
from symseir.bounds.step_bound import Bound
from symseir.codegen.conditioning import has_fragile_sign, well_conditioned
from symseir.codegen.printers import NumbaPrinter, NumpyPrinter, PythonPrinter, number_code
from symseir.codegen.routines import MIDDLE, Assignment, Routine, RoutineBuilder
from symseir.codegen.scheme import Scheme, scheme_of
from symseir.proof.enclosure import Encloser
from symseir.proof.intervals import INF, NONNEGATIVE
from symseir.proof.verdicts import Verdict

PRINTERS = {"python": PythonPrinter, "numpy": NumpyPrinter, "numba": NumbaPrinter}
MAX_IN_LINE = 250  # stages times flows and compartments, up to which a step is also written out

Line = tuple[str, str]  # a name, and the code of its value


@dataclass(frozen=True)
class Code:
    """A routine as text. `parameters` and `series` pair an identifier with a quoted name."""

    parameters: list[Line]
    series: list[tuple[str, str, bool]]
    constants: list[Line]
    clock: list[Line]
    shared: list[list[Line]]
    results: list[str]
    inputs: list[str]  # the parameters and constants that the rest reads


@dataclass(frozen=True)
class Amount:
    """What one flow moves in a block. A flow that may run backwards has an amount for each way."""

    name: str
    label: str
    rate: str
    constant: str  # the rate as two factors, either of which is empty where it is 1
    varying: str
    shared: list[Line]
    changes: list[tuple[int, str]]
    forwards: str | None
    backwards: str | None
    is_forcing: bool  # it depends on time and not on the state, so stages at one time share it
    is_fragile: bool  # proved ≥ 0, but rounding could make it a little negative


@dataclass(frozen=True)
class Balance:
    name: str
    left: str
    losses: str
    gains: str


@dataclass(frozen=True)
class Plan:
    title: str
    guarantee: str
    description: str
    compartments: list[str]
    states: list[str]
    defaults: list[Line]
    series: list[tuple[str, str, str]]
    breaks: list[str]
    t_end: str
    max_dt: str
    start: Code
    switches: Code
    rates: Code
    outputs: Code
    output_names: list[str]
    amounts: list[Amount]
    balances: list[Balance]
    scheme: Scheme
    in_line: bool
    reads_time: bool
    reads_middle: bool


def quoted_literal(text: str) -> str:
    """A Python string literal. Whatever is not printable is escaped, so text cannot become code."""
    return (
        '"' + "".join(c if c.isprintable() and c not in '"\\' else _escaped(c) for c in text) + '"'
    )


def _escaped(character: str) -> str:
    return json.dumps(character)[1:-1] if character in '"\\\n\t' else f"\\U{ord(character):08x}"


def plan_for(bound: Bound, target: str) -> Plan:
    model = bound.model
    model._require_numbers()
    builder = RoutineBuilder(model)
    printer, scalar = PRINTERS[target](builder.identifiers), PythonPrinter(builder.identifiers)
    # Constants are worked out before the compiled loop starts, for all members at once.
    setup = scalar if target == "python" else NumpyPrinter(builder.identifiers)

    def code(routine: Routine, body: PythonPrinter = setup, binding: int = LOOSEST) -> Code:
        def lines(assignments: list[Assignment], writer: PythonPrinter) -> list[Line]:
            return [(writer.symbol(name), writer.text(value)) for name, value in assignments]

        def named(symbols: Sequence[Symbol]) -> list[Line]:
            return [(scalar.symbol(x), quoted_literal(x.name)) for x in symbols if x in reads]

        reads, later = routine.reads(), routine.reads(with_constants=False)
        return Code(
            named(list(model._parameters)),
            [
                (*line, series.is_linear)
                for x, series in model._series.items()
                for line in named([x])
            ],
            lines(routine.constants, setup),
            lines(routine.clock, body),
            [lines(shared, body) for shared in routine.shared],
            [body.text(result, binding) for result in routine.results],
            [
                scalar.symbol(x)
                for x in (*model._parameters, *dict(routine.constants))
                if x in later
            ],
        )

    def constants_only(exprs: list[Expr]) -> Code:
        return code(Routine(shared=[[] for _ in exprs], results=exprs))

    flows = bound._analysis.flows
    conditioned = [well_conditioned(flow.rate, bound) for flow in flows]
    routine = builder.build(conditioned, separate_clock=target == "numba")
    rates, scheme = code(routine, printer, POWER), scheme_of(bound.method)
    amounts, balances = _bookkeeping(bound, builder, routine, rates, printer)
    is_linear = [series.is_linear for x, series in model._series.items() if x in routine.reads()]
    size = len(scheme.stages) * (len(flows) + len(model._states))
    switches = switching_lines(model._rates, model._parameters.keys())
    step = bound.max_step
    return Plan(
        title=quoted_literal(f"{model.name} by {bound.method.name}"),
        guarantee=_guarantee(bound),
        description=quoted_literal(model.description),
        compartments=list(map(quoted_literal, model.compartments)),
        states=[scalar.symbol(x) for x in model._states],
        defaults=[
            (quoted_literal(p.name), _value_code(v, scalar)) for p, v in model._parameters.items()
        ],
        series=[
            (quoted_literal(x.name), _data(s.times), _data(s.values))
            for x, s in model._series.items()
        ],
        breaks=[_data(sorted({t for series in model._series.values() for t in series.breaks()}))],
        t_end=number_code(model.t_end),
        max_dt="None"
        if step is None
        else 'number("inf")'
        if step.value == INF
        else f'number("{float(step)!r}")',
        start=constants_only(list(model._start.values())),
        switches=constants_only([part for line in switches for part in line]),
        rates=rates,
        outputs=code(builder.build(list(model._outputs.values()))),
        output_names=list(map(quoted_literal, model._outputs)),
        amounts=amounts,
        balances=balances,
        scheme=scheme,
        in_line=scheme.is_convex and len(scheme.stages) > 1 and size <= MAX_IN_LINE,
        reads_time=TIME in routine.reads() or any(is_linear),
        reads_middle=MIDDLE in routine.reads() or not all(is_linear),
    )


def _value_code(value: Expr, printer: PythonPrinter) -> str:
    return (
        number_code(Fraction(value.p, value.q))
        if value.is_Rational
        else f"number({printer.text(value)})"
    )


def _data(values: Sequence[Fraction]) -> str:
    lines = textwrap.wrap(
        " ".join(map(exact_text, values)), 88, break_on_hyphens=False, break_long_words=False
    )
    return "_numbers(\n" + "".join(f'    "{line} "\n' for line in lines or [""]) + ")"


def _bookkeeping(
    bound: Bound, builder: RoutineBuilder, routine: Routine, rates: Code, printer: PythonPrinter
) -> tuple[list[Amount], list[Balance]]:
    states, system = bound.model._states, bound._analysis.region.system
    position = {x: k for k, x in enumerate(states)}
    losses: dict[Symbol, list[str]] = {x: [] for x in states}
    gains: dict[Symbol, list[str]] = {x: [] for x in states}
    proof = bound._analysis.proof
    enclose = Encloser(system.constants | dict.fromkeys(states, NONNEGATIVE))
    is_convex, amounts = scheme_of(bound.method).is_convex, []
    fixed = {*bound.model._parameters, *dict(routine.constants)}
    for flow, expr, rate, shared in zip(
        bound._analysis.flows, routine.results, rates.results, rates.shared, strict=True
    ):
        constant = sympy.Mul(*(f for f in sympy.Mul.make_args(expr) if symbols_of(f) <= fixed))
        factors = [
            "" if part == 1 else printer.text(part, POWER) for part in (constant, expr / constant)
        ]
        name = builder.names.numbered("q")
        may_reverse = not proof.exit_bounds or any(flow is other for other in proof.two_way)
        two_way = is_convex and may_reverse and enclose(flow.rate).lo < 0
        is_forcing = TIME in symbols_of(flow.rate) and not system.expand.varies(flow.rate)
        is_fragile = not may_reverse and has_fragile_sign(flow.rate)
        ways = [builder.names.like(f"{name}_{way}") for way in ("forth", "back") if two_way]
        for x, change in flow.changes.items():
            count = "" if abs(change) == 1 else f"{printer.number(abs(change))[0]} * "
            for amount, sign in zip(ways or [name], (1, -1), strict=False):
                (gains if sign * change > 0 else losses)[x].append(count + amount)
        changes = [
            (position[x], str(k) if k.denominator == 1 else number_code(k))
            for x, k in flow.changes.items()
        ]
        forwards, backwards = ways or (None, None)
        amounts.append(
            Amount(
                name,
                flow.label,
                rate,
                factors[0],
                factors[1],
                shared,
                changes,
                forwards,
                backwards,
                is_forcing,
                is_fragile,
            )
        )
    balances = []
    for x in states:
        name = printer.symbol(x)
        left = builder.names.like(f"{name}_left") if losses[x] else name
        balances.append(Balance(name, left, _added(losses[x]), _added(gains[x])))
    return amounts, balances


def _added(terms: list[str]) -> str:
    if len(terms) > 100:  # Python's compiler recurses on the terms of a sum
        return _added([_added(terms[k : k + 100]) for k in range(0, len(terms), 100)])
    return f"({' + '.join(terms)})" if len(terms) > 1 else "".join(terms)


def _guarantee(bound: Bound) -> str:
    """Made of our own words and numbers only, so that it is safe in a docstring."""
    if not scheme_of(bound.method).is_convex:
        text = (
            "NO GUARANTEE: this method has SSP coefficient 0, so no step size is known to keep it "
            "non-negative. It is written in Butcher form, and a run stops if a step goes negative."
        )
    elif bound.max_step is None:
        leaks = bound.model_nonnegative.verdict is Verdict.REFUTED
        cause = (
            "the equations themselves can go negative" if leaks else "no safe step size is proved"
        )
        text = (
            f"NO GUARANTEE in advance: {cause}. Every stage is guarded at run time, so a run is "
            "either non-negative or stops with an error."
        )
    else:
        span = " up to T_END" if bound.time_span[1] != INF else ""
        span += ", as long as no denominator reaches 0," * bool(bound.conditions)
        text = (
            "Proved: with these parameters and starting values, every stage stays "
            f"non-negative{span} "
            "for any step up to MAX_DT. Every stage is also checked as it runs, so other "
            "values give either a non-negative run or an error. See derivation.md."
        )
    return textwrap.fill(text, 96)
