"""The derivatives that a Rosenbrock step needs, and the elimination of its matrix."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import sympy

from symseir.codegen.lowering.names import Names
from symseir.codegen.lowering.routines import RoutineBuilder
from symseir.codegen.lowering.sparsity import Position, pivot_order
from symseir.codegen.lowering.switches import by_time
from symseir.codegen.statements import (
    SUBSTEP,
    Assign,
    Elimination,
    Jacobian,
    Product,
    Quotient,
    Sum,
    added,
    product,
)
from symseir.expressions.nodes import (
    ONE,
    Choice,
    Divided,
    Equal,
    Expr,
    is_finite_real,
    limit_of,
    rational,
    rewriter,
    slope_between_jumps,
    symbols_of,
)
from symseir.models.system import System

MAX_WRITTEN_OUT = 3000  # multiplications. Beyond it, to print and compile costs more than it saves
_TIME = -1


def lower_jacobian(system: System, switches: Mapping[Expr, int]) -> Jacobian:
    """Each rate is derived once, and its derivative serves every compartment that it changes."""
    builder = RoutineBuilder(system, Names(system), switches=switches)
    position = {x: i for i, x in enumerate(system.compartments)}
    partials, with_tangents = [], rewriter(_with_tangent)
    for flow in system.flows:
        rate = with_tangents(flow.rate)
        read = sorted(symbols_of(rate) & position.keys(), key=position.__getitem__)
        slopes = {position[x]: slope_between_jumps(rate, x) for x in read}
        slopes[_TIME] = by_time(rate, system)
        partials += [(flow, j, slope) for j, slope in slopes.items() if slope != 0]
    terms: dict[Position, list[Expr]] = defaultdict(list)
    prepared = builder.prepared([(slope, ()) for *_, slope in partials])
    for (flow, j, _), slope in zip(partials, prepared, strict=True):
        by = "t" if j == _TIME else system.compartment_names[j]
        value = Product(SUBSTEP, builder.lowered(slope))
        name = builder.assign(builder.names.numbered("d"), value, f"{flow.label}, by {by}")
        for x, change in flow.changes.items():
            term = product(builder.lowered(rational(abs(change))), name)
            terms[position[x], j].append(term if change > 0 else -term)
    pattern = sorted(each for each in terms if each[1] != _TIME)
    drifting = sorted(i for i, j in terms if j == _TIME)
    results = [added(terms[each]) for each in pattern]
    results += [Product(SUBSTEP, added(terms[i, _TIME])) for i in drifting]
    order, work = pivot_order(len(position), pattern)
    return Jacobian(
        routine=builder.routine(results),
        pattern=tuple(pattern),
        drifting=tuple(drifting),
        order=tuple(order),
        multiplications=work,
        elimination=_elimination(order, pattern, drifting) if work <= MAX_WRITTEN_OUT else None,
    )


def _with_tangent(node: Expr) -> Expr:
    """u/(x − a)^k, with its tangent at x = a, so that it has a derivative there too."""
    if not isinstance(node, Divided):
        return node
    u, x, point, order = node.args
    slope = limit_of(Divided(u, x, point, order + 1))
    tangent = limit_of(node) + slope * (x - point)
    quotient = u / (x - point) ** order
    return Choice(Equal(x, point), tangent, quotient) if is_finite_real(slope) else quotient


def _elimination(
    order: Sequence[int], pattern: Sequence[Position], drifting: Sequence[int]
) -> Elimination:
    """Entries off the diagonal keep the sign that they have in g·J, so all updates add."""
    entry = {(i, j): sympy.Symbol(f"j{i}_{j}") for i, j in pattern}
    entries = tuple(entry.values())
    pivot, b, x = ([sympy.Symbol(f"{letter}{i}") for i in range(len(order))] for letter in "pbx")
    factors = [
        Assign(pivot[i], Sum(ONE, -entry[i, i]) if (i, i) in entry else ONE) for i in sorted(order)
    ]
    drift = [sympy.Symbol(f"d{i}") for i in drifting]
    forwards = [
        Assign(b[i], Sum(b[i], Product(sympy.Symbol("drift"), d)))
        for i, d in zip(drifting, drift, strict=True)
    ]
    backwards = []
    for k, p in enumerate(order):
        right = [j for j in order[k + 1 :] if (p, j) in entry]
        for i in (i for i in order[k + 1 :] if (i, p) in entry):
            multiple = sympy.Symbol(f"m{i}_{p}")
            factors.append(Assign(multiple, Quotient(entry[i, p], pivot[p])))
            forwards.append(Assign(b[i], Sum(b[i], Product(multiple, b[p]))))
            for j in right:
                update = Product(multiple, entry[p, j])
                if i == j:
                    factors.append(Assign(pivot[i], Sum(pivot[i], -update)))
                    continue
                value = Sum(entry[i, j], update) if (i, j) in entry else update
                factors.append(Assign(entry.setdefault((i, j), sympy.Symbol(f"j{i}_{j}")), value))
        known = added([b[p], *(Product(entry[p, j], x[j]) for j in right)])
        backwards.append(Assign(x[p], Quotient(known, pivot[p])))
    return Elimination(
        entries=entries,
        factors=tuple(factors),
        pivots=tuple(pivot),
        right_side=tuple(b),
        drift=tuple(drift),
        substitution=(*forwards, *reversed(backwards)),
        solution=tuple(x),
    )
