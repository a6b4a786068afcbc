"""A Butcher tableau with exact entries, and how far those entries are to be believed."""

import dataclasses
import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import sympy
from sympy.polys.constructor import construct_domain
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

from symseir.errors import InputError, located, quoted
from symseir.expressions.conversion import from_sympy
from symseir.expressions.enclosure import Encloser
from symseir.expressions.grammar import Reader
from symseir.expressions.nodes import ZERO, Expr, Symbol, fraction, nodes_of, rational
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import plain
from symseir.frozen import Value

MAX_STAGES = 200
MAX_FIELD_DEGREE = 16
# A refined method's Butcher entries are products of its weights, so their fractions are long.
# This is as many digits as Python converts.
MAX_FRACTION_DIGITS = 4300
SHORT_DENOMINATOR = 10**6
TIGHTEST, LOOSEST = Fraction(1, 10**8), Fraction(1, 10**3)

UNNAMED = "method"

Row = tuple[Expr, ...]
_DECIMAL = r"\d*\.\d*(?:[eE][-+]?\d+)?|\d+[eE]-\d+"
# Entries of so many digits may have come from floats, but no less accurate a source prints them.
MANY_DIGITS, BEYOND_FLOATS = 25, Fraction(1, 10**14)


@dataclass(frozen=True)
class Tableau(Value):
    """`tolerance` is how far an order condition may miss: 0 for short fractions and radicals."""

    a: tuple[Row, ...]
    b: Row
    c: Row | None = None
    bhat: Row | None = None
    name: str = UNNAMED
    declared_order: int | None = None
    tolerance: Fraction = Fraction(0)
    source: str = ""
    significant_digits: int = dataclasses.field(default=0, compare=False)  # of its longest decimal

    @property
    def stages(self) -> int:
        return len(self.b)

    @property
    def is_explicit(self) -> bool:
        return not any(entry for i, row in enumerate(self.a) for entry in row[i:])

    @property
    def entries(self) -> list[Expr]:
        return [entry for row in (*self.a, self.b, self.bhat or ()) for entry in row]

    @property
    def is_rational(self) -> bool:
        return all(entry.is_Rational for entry in self.entries)

    @cached_property
    def field(self) -> Any:
        return _field_of(self.entries)

    def require_field(self) -> None:
        """Entries that span no small algebraic field are refused now, and not at first use."""
        _ = self.field

    def in_field(self, row: Iterable[Expr]) -> list[Any]:
        return [self.field[1][entry] for entry in row]

    def stacked(self) -> Any:
        """The paper's 𝒦: A above b, with a column of zeros."""
        rows = [self.in_field((*row, ZERO)) for row in (*self.a, self.b)]
        return DomainMatrix(rows, (len(rows), len(rows)), self.field[0])


def _field_of(entries: Iterable[Expr]) -> tuple[Any, dict[Expr, Any]]:
    """The smallest field that holds the entries, and each entry in it."""
    distinct = list(dict.fromkeys([ZERO, *entries]))
    roots = {node for node in nodes_of(distinct) if node.is_Pow and not node.exp.is_Integer}
    if sympy.prod(root.exp.q for root in roots) > MAX_FIELD_DEGREE:
        raise InputError(
            f"the radicals span a field of degree above the limit of {MAX_FIELD_DEGREE}; "
            "give the entries as decimals"
        )
    field, elements = construct_domain(distinct, field=True, extension=True)
    if not (field.is_QQ or field.is_AlgebraicField or field.is_FractionField):
        raise InputError("the entries must be fractions, decimals or radicals")
    return field, dict(zip(distinct, elements, strict=True))


def approximate(entry: Expr) -> Fraction:
    """The entry itself if it is rational, and otherwise its first 55 digits or so."""
    return Encloser({})(entry).middle


def precisely(entry: Expr) -> Fraction:
    """The entry itself if it is rational, and otherwise its first hundred digits."""
    return fraction(entry if entry.is_Rational else sympy.Rational(entry.evalf(100)))


class Entries:
    """Reads entries of any kind, and notes how many digits they were given with."""

    def __init__(self, free: Iterable[Symbol] = ()) -> None:
        self.free = {x.name: x for x in free}
        self.last_places: list[Fraction] = []
        self.has_long_fraction, self.significant_digits = False, 0

    @property
    def tolerance(self) -> Fraction:
        """Ten units in the last place of the longest decimal: printed digits overstate accuracy."""
        if self.last_places:
            return min(max(10 * min(self.last_places), TIGHTEST), LOOSEST)
        return TIGHTEST if self.has_long_fraction else Fraction(0)

    def number(self, value: Any) -> Expr:
        if isinstance(value, sympy.Basic) and not value.is_Float:
            entry = from_sympy(value, self.free)
        elif isinstance(value, numbers.Rational):
            entry = rational(exact(value, MAX_FRACTION_DIGITS))
        else:
            text = plain(str(value)).strip()
            text = re.sub(r"^(-?)\s*\(\((\d+)\)/\((\d+)\)\)$", r"\1\2/\3", text)  # LaTeX's \frac
            if (
                re.fullmatch(r"-?[^\W\d]*|n/a", text, re.IGNORECASE)
                and text.lstrip("-") not in self.free
            ):
                raise InputError(f"{quoted(value)} is not a fraction, a decimal or a radical")
            simple = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?(/\d+)?", text)
            if simple:
                entry = rational(exact(text, MAX_FRACTION_DIGITS))
            else:
                entry = Reader(self.free).read(text)
            for decimal in re.findall(_DECIMAL, text):
                if exact(decimal).denominator > 1:
                    digits, _, exponent = decimal.lower().partition("e")
                    places = len(digits.partition(".")[2]) - int(exponent or 0)
                    self.last_places.append(Fraction(1, 10**places))
                    own = len(digits.replace(".", "").lstrip("0"))
                    self.significant_digits = max(self.significant_digits, own)
        for node in nodes_of([entry]):
            radical = node.is_Pow and node.exp.is_Rational
            if not (
                node.is_Rational
                or node.is_Add
                or node.is_Mul
                or radical
                or node in self.free.values()
            ):
                raise InputError(f"{quoted(value)} is not a fraction, a decimal or a radical")
        self.has_long_fraction |= bool(entry.is_Rational and entry.q > SHORT_DENOMINATOR)
        return entry

    def row(self, values: Any, name: str, length: int | None = None) -> Row:
        listed = _as_list(values, name)
        if listed and all(isinstance(v, list | tuple) for v in listed):  # a matrix of one line
            if len(listed) > 1 and any(len(v) != 1 for v in listed):
                raise InputError(f"{name} must be one list of numbers")
            listed = [entry for line in listed for entry in line]
        if length is not None and len(listed) != length:
            raise InputError(
                f"{name} has {len(listed)} entries but A has {length} rows; give one for each stage"
            )
        return tuple(self._at(value, f"{name}, entry {j + 1}") for j, value in enumerate(listed))

    def _at(self, value: Any, place: str) -> Expr:
        with located(place):
            return self.number(value)

    def matrix(self, values: Any, name: str, width: int) -> list[Row]:
        """Rows are all full, or each stops at the diagonal or just before it."""
        listed = _as_list(values, name)
        rows = [self.row(row, f"{name}, row {i + 1}") for i, row in enumerate(listed)]
        shapes = [[min(i + extra, width) for i in range(len(rows))] for extra in (width, 0, 1)] + [
            [width - 1] * len(rows),
            [max(i, 1) for i in range(len(rows))],
        ]
        lengths = list(map(len, rows))
        if lengths not in shapes:
            nearest = max(shapes, key=lambda shape: sum(map(int.__eq__, shape, lengths)))
            i = next(i for i in range(len(rows)) if nearest[i] != lengths[i])
            raise InputError(
                f"{name} is ragged: row {i + 1} has {lengths[i]} entries, where {nearest[i]} would "
                f"fit. Give all {width} in every row, or in every row only those below the "
                "diagonal."
            )
        return [(*row, *[ZERO] * (width - len(row))) for row in rows]


def _as_list(values: Any, name: str) -> list[Any]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, list | tuple):
        raise InputError(f"{name} must be a list, not {quoted(values)}")
    if len(values) > MAX_STAGES + 1:
        raise too_many_stages()
    return list(values)


def too_many_stages() -> InputError:
    return InputError(f"the method has more than the limit of {MAX_STAGES} stages")


def _require_stages(stages: int) -> None:
    if stages > MAX_STAGES:
        raise too_many_stages()
    if stages < 1:
        raise InputError("the method has no stages; give A and b")


def from_butcher(
    a: Any, b: Any, c: Any = None, bhat: Any = None, free: Sequence[Symbol] = ()
) -> Tableau:
    entries, rows = Entries(free), _as_list(a, "A")
    weights = entries.row(b, "b")
    if len(rows) == len(weights) - 1 and (not rows or len(_as_list(rows[0], "A, row 1")) == 1):
        rows.insert(0, [])  # the first row of an explicit method is often left out
    stages = len(rows)
    _require_stages(stages)
    weights = entries.row(b, "b", stages)
    matrix = entries.matrix(rows, "A", stages)
    embedded = None if bhat is None else entries.row(bhat, "bhat", stages)
    times = None if c is None else entries.row(c, "c", stages)
    tolerance = TIGHTEST if not free and _is_misprinted(weights, entries) else entries.tolerance
    tableau = Tableau(tuple(matrix), weights, times, embedded, tolerance=tolerance)
    return replace(tableau, significant_digits=entries.significant_digits)


def _is_misprinted(weights: Row, entries: Entries) -> bool:
    """Do short decimals miss a sum of 1 by more than cutting off their digits can?

    That takes less than one unit in the last place from each that uses this place.
    """
    if not entries.last_places or 10 * (unit := min(entries.last_places)) <= LOOSEST:
        return False
    values = list(map(approximate, weights))
    cut_off = sum((value / (10 * unit)).denominator > 1 for value in values)
    return abs(sum(values, Fraction(-1))) >= max(cut_off * unit, TIGHTEST)


def from_low_storage(a: Any, b: Any, free: Sequence[Symbol] = ()) -> Tableau:
    """Williamson's 2N form: d = A_i·d + τ·F(u), and then u = u + B_i·d."""
    entries = Entries(free)
    keeps, gains = entries.row(a, "A"), entries.row(b, "B")
    keeps = (ZERO, *keeps) if len(keeps) == len(gains) - 1 else keeps  # A_1 may be left out
    _require_stages(stages := len(gains))
    if len(keeps) != stages or keeps[0]:
        raise InputError(
            "in the 2N form, A and B need an entry for each stage, and A begins with 0"
        )
    rows, d = [(ZERO,) * stages], [ZERO] * stages
    for i, (keep, gain) in enumerate(zip(keeps, gains, strict=True)):
        d = [keep * weight + int(j == i) for j, weight in enumerate(d)]
        rows.append(tuple(sympy.expand(u + gain * x) for u, x in zip(rows[-1], d, strict=True)))
    return Tableau(tuple(rows[:-1]), rows[-1], tolerance=entries.tolerance)


def from_shu_osher(alpha: Any, beta: Any, free: Sequence[Symbol] = ()) -> Tableau:
    """u_i = Σ_j (α_ij·u_j + τ·β_ij·F(u_j)), with what α lacks of 1 taken from the step's start."""
    entries = Entries(free)
    given = [_as_list(alpha, "alpha"), _as_list(beta, "beta")]
    if len(given[0]) != len(given[1]) or not given[0]:
        raise InputError("alpha and beta need the same number of rows, one more than the stages")
    stages = len(_as_list(given[0][-1], "alpha"))
    if len(given[0]) == stages > 1 and (trimmed := _without_the_last_column(given, stages, free)):
        given, stages = trimmed, stages - 1
    _require_stages(stages)
    if len(given[0]) == stages:  # the first row, all zeros, is often left out
        given = [[[0] * stages if len(rows[0]) == stages else [], *rows] for rows in given]
    if len(given[0]) != stages + 1:
        raise InputError(f"alpha has {stages} columns, so it needs {stages + 1} rows")
    alphas, betas = (
        entries.matrix(m, n, stages) for m, n in zip(given, ("alpha", "beta"), strict=True)
    )
    return replace(convert_back(alphas, betas), tolerance=entries.tolerance)


def _without_the_last_column(
    matrices: list[list[Any]], size: int, free: Sequence[Symbol]
) -> list[list[Any]] | None:
    """Square arrays have a column for the result, which nothing uses. None if something does."""
    rows = [[_as_list(row, "a row") for row in matrix] for matrix in matrices]
    if any(Entries(free).number(x) for matrix in rows for row in matrix for x in row[size - 1 :]):
        return None
    return [[row[: size - 1] for row in matrix] for matrix in rows]


def convert_back(alpha: Sequence[Row], beta: Sequence[Row]) -> Tableau:
    """𝒦 = (I − α)⁻¹·β."""
    field, element = _field_of(entry for row in (*alpha, *beta) for entry in row)
    size = len(alpha)
    alphas, betas = (
        DomainMatrix([[element[x] for x in (*row, ZERO)] for row in rows], (size, size), field)
        for rows in (alpha, beta)
    )
    try:
        k = (DomainMatrix.eye(size, field).to_dense() - alphas).inv() * betas
    except DMNonInvertibleMatrixError:
        raise InputError("I − alpha is singular, so the stages are not determined") from None
    rows = [tuple(map(field.to_sympy, row[:-1])) for row in k.to_list()]
    return Tableau(tuple(rows[:-1]), rows[-1])
