"""What is said about a tableau with free parameters."""

from collections.abc import Iterable, Sequence

import sympy

from symseir.expressions.nodes import Expr
from symseir.expressions.numbers import Number, decimal_text
from symseir.kernel.intervals import INF
from symseir.methods.parametric.family import MAX_ORDER, TableauFamily
from symseir.methods.parametric.pieces import OneParameter, Piece, one_parameter
from symseir.methods.tableau import Entries
from symseir.report.document import (
    Document,
    Equations,
    Heading,
    Line,
    Math,
    Paragraph,
    Strong,
    Table,
)
from symseir.report.notation import joined, math, prose

MOST_SHOWN = 30  # conditions, or entries


def family_page(family: TableauFamily, level: int) -> Document:
    found = one_parameter(family) if len(family.free) == 1 else None
    order = f"{'at least ' * (family.order == MAX_ORDER)}{family.order}, for every member"
    rows: list[Sequence[Line]] = [
        ["free", joined(list(family.free))],
        ["stages", f"{family.stages}, {'explicit' if family.explicit else 'implicit'}"],
        ["order", order],
        *(_of_several(family) if found is None else _of_one(family, found)),
    ]
    if idle := family.stages - family.tableau.stages:
        rows.append(["removed", f"{idle} of the stages, as never used or always equal to another"])
    rows += [[Strong("problem", "refuted"), problem] for problem in family.problems]
    if found is None:
        lead = Paragraph(prose("For an $r > 0$, $C ≥ r$ just where all of these hold:"))
        coefficient: Document = [lead, *_listed(math("@ ≥ 0", x) for x in family.conditions)]
    else:
        pieces = [[_where(family.free[0], each), _formula(each)] for each in found.pieces]
        coefficient = [Table(["for", math("C")], pieces)]
    example = " ".join(f"--set {x}=…" for x in family.free)
    return [
        Heading(family.name, level),
        Table(None, rows),
        *coefficient,
        Paragraph(prose("The canonical Shu–Osher form, in which $r$ may be up to $C$:")),
        *_listed(_canonical_form(family)),
        Paragraph(f"{example} picks a member, for any command."),
    ]


def _listed(lines: Iterable[Math]) -> Document:
    own = list(lines)
    rest = [Paragraph(f"--json has {len(own) - MOST_SHOWN} more.")] * (len(own) > MOST_SHOWN)
    return [Equations(own[:MOST_SHOWN]), *rest]


def _of_one(family: TableauFamily, found: OneParameter) -> Iterable[Sequence[Line]]:
    (a,) = family.free
    for value, order in found.rises:
        yield [f"order {order}", ["at ", math("@ = @", a, _short(value))]]
    for value in found.undefined:
        yield ["undefined", ["at ", math("@ = @", a, _short(value))]]
    if found.best:
        at, c = map(_short, found.best)
        yield ["best", [math("@ = @", a, at), ", with ", math("C = @", c)]]
    elif all(each.formula == 0 for each in found.pieces):
        yield ["best", "no member has C > 0"]
    elif family.order:
        yield ["best", "no member has the largest C; it is only approached"]


def _of_several(family: TableauFamily) -> Iterable[Sequence[Line]]:
    misses = list(dict.fromkeys(sympy.numer(each) for each in family.misses(family.order + 1)))
    if misses and not any(each.is_number for each in misses):
        equations = [math("@ = 0", each.as_coeff_Mul()[1]) for each in misses]
        yield [f"order {family.order + 1}", ["where ", joined(equations)]]
    for divisor in family.divisors:
        yield ["undefined", ["where ", math("@ = 0", divisor)]]


def _short(number: Number) -> Expr | str:
    if number.value == INF:
        return "inf"
    return Entries().number(number.exact) if number.exact else decimal_text(number.value, 12) + "…"


def _where(a: Expr, piece: Piece) -> Line:
    low, high = (None if end is None else _short(end) for end in (piece.low, piece.high))
    above, below = ("≤" if includes else "<" for includes in piece.includes)
    if piece.low == piece.high:
        return ["all ", math("@", a)] if low is None else math("@ = @", a, low)
    if high is None:
        return math(f"@ {'≥' if piece.includes[0] else '>'} @", a, low)
    if low is None:
        return math(f"@ {below} @", a, high)
    return math(f"@ {above} @ {below} @", low, a, high)


def _formula(piece: Piece) -> Line:
    if piece.root_of is None:
        return math("∞") if piece.formula == sympy.oo else math("@", piece.formula)
    factor, rank = piece.root_of
    return [f"positive root {rank}, counted from the least, of ", math("@ = 0", factor)]


def _canonical_form(family: TableauFamily) -> Iterable[Math]:
    alpha, v = family.shu_osher()
    for i in range(int(family.explicit), alpha.rows):
        yield math(f"v_{{{i + 1}}} = @", v[i])
        yield from (math(f"α_{{{i + 1},{j + 1}}} = @", x) for j, x in enumerate(alpha[i, :]) if x)
