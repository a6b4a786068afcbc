"""Solve equations for the names that nothing else constrains, as those of an implicit scheme."""

import sympy

from symseir.expressions.nodes import ZERO, Expr, Symbol, by_name, nodes_of, rewriter, symbols_of
from symseir.expressions.terms import symbolic_term, to_expression
from symseir.kernel.contexts import Context, gap_of
from symseir.kernel.terms import Term, multiply

MAX_PARTS = 400  # of a formula that is still factored


class _Row:
    """A formula, which differs from the one that it began as by Σ multiples[k]·(gap k)."""

    def __init__(self, value: Expr, multiples: dict[int, Expr]) -> None:
        self.value, self.multiples = value, multiples

    def without(self, x: Symbol, root: Expr, equation: "_Row") -> "_Row":
        if x not in symbols_of(self.value):
            return self
        value = sympy.factor(self.value.xreplace({x: root}))
        q = sympy.cancel((self.value - value) / equation.value)
        own = {k: self.multiples.get(k, ZERO) - q * m for k, m in equation.multiples.items()}
        return _Row(value, self.multiples | own)


class _Atoms(dict[Expr, Symbol]):
    """SymPy must not use what it knows of functions, for the kernel would not follow."""

    def _opaque(self, node: Expr) -> Expr:
        is_rational = node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer)
        return node if is_rational or not node.args else self.setdefault(node, sympy.Dummy())

    def hidden(self, term: Term) -> Expr:
        return rewriter(self._opaque)(to_expression(term))

    def restored(self, expr: Expr) -> Term:
        for node, name in reversed(self.items()):
            expr = expr.xreplace({name: node})
        return symbolic_term(expr)


def eliminated(context: Context, goal: Term) -> tuple[Term, list[Term]] | None:
    """The goal's gap as a formula without such names, and multiples of equations that are 0."""
    gaps, atoms = [gap_of(*each.args) for each in context.given if each.op == "=="], _Atoms()
    bound = frozenset().union(*(each.variables for each in context.given if each.op != "=="))
    row = _Row(atoms.hidden(gap_of(*goal.args)), {})
    rows = [_Row(atoms.hidden(gap), {k: sympy.S.One}) for k, gap in enumerate(gaps)]
    fixed = {*map(to_expression, bound), *atoms.values()}.union(*map(symbols_of, atoms))
    while pivot := _pivot_for(by_name(symbols_of(row.value) - fixed), rows):
        rows.remove(pivot[2])
        row, *rows = (each.without(*pivot) for each in (row, *rows))
        if any(len(list(nodes_of([each.value]))) > MAX_PARTS for each in (row, *rows)):
            return None
    nulls = [multiply(atoms.restored(sympy.factor(-m)), gaps[k]) for k, m in row.multiples.items()]
    return (atoms.restored(row.value), nulls) if nulls else None


def _pivot_for(names: list[Symbol], rows: list[_Row]) -> tuple[Symbol, Expr, _Row] | None:
    for row in rows:
        for x in (x for x in names if x in symbols_of(row.value)):
            slope = row.value.diff(x)
            if x not in symbols_of(slope) and sympy.cancel(slope) != 0:
                return x, -row.value.xreplace({x: ZERO}) / slope, row
    return None
