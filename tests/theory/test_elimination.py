"""The exact parts of `analyse`, each against an independent answer."""

from fractions import Fraction

import numpy as np
import pytest
import sympy
import z3
from flint import arb_mat, arb_poly

from symseir import analyse
from symseir.kernel.intervals import precision
from symseir.theory.dynamics.reproduction import collatz_wielandt
from symseir.theory.dynamics.stability import roots_to_the_right
from tests.support import model_of

MONOMIALS = ["1", "x", "y", "z", "x*y", "x*z", "y*z", "x*x", "y*y", "x*y*z"]


@pytest.mark.parametrize("seed", range(60))
def test_z3_finds_no_solution_that_a_complete_list_lacks(seed):
    random = np.random.default_rng(seed)
    equations = {}
    for x in "xyz":
        terms = (f"{random.choice([-3, -2, -1, 1, 2, 3])}*{m}" for m in random.choice(MONOMIALS, 3))
        equations[x] = f"{x if random.random() < 0.5 else 1}*({' + '.join(terms)})"
    data = analyse(model_of(dict.fromkeys("xyz", 1), equations), infected=()).to_json()
    symbols = dict(zip("xyz", sympy.symbols("x y z"), strict=True))
    if data["left_out"] or data["continuum"] or not data["complete"]:
        return
    names, solver = {x: z3.Real(x) for x in "xyz"}, z3.SolverFor("QF_NRA")
    for x, text in equations.items():
        solver.add(names[x] >= 0, eval(text, dict(names)) == 0)
    rows = [
        sympy.Poly(eval(text, dict(symbols)), *symbols.values()).as_dict()
        for text in equations.values()
    ]
    if sympy.Matrix([[row.get(m, 0) for m in set().union(*rows)] for row in rows]).rank() < 3:
        return  # a total is conserved
    for each in data["equilibria"]:
        state = {x: Fraction(value["decimal"]) for x, value in each["state"].items()}
        assert all(abs(eval(text, dict(state))) < 1e-25 for text in equations.values())
        gaps = [names[x] - z3.RealVal(str(value)) for x, value in state.items()]
        solver.add(z3.Or([z3.Or(gap > 1e-9, gap < -1e-9) for gap in gaps]))
    assert solver.check() == z3.unsat


@pytest.mark.parametrize("seed", range(30))
def test_routh_counts_the_roots_to_the_right(seed):
    matrix = np.random.default_rng(seed).normal(size=(seed % 7 + 1,) * 2) - np.eye(seed % 7 + 1)
    with precision(300):
        count = roots_to_the_right(arb_mat(matrix.tolist()).charpoly())
    assert count == (np.linalg.eigvals(matrix).real > 0).sum()


@pytest.mark.parametrize("coefficients", [[1, 0, 1], [0, 1], [1, 1, 1, 1], [0, 2, 1]])
def test_a_root_on_the_axis_gives_no_count(coefficients):
    assert roots_to_the_right(arb_poly(coefficients)) is None


@pytest.mark.parametrize(
    ("rows", "square"),
    [
        ([[0, 1], [2, 0]], 2),
        ([[1, 5], [0, 3]], 9),
        ([[3, 5], [0, 1]], 9),
        ([[2, 0], [0, 2]], 4),
        ([[0, 1], [0, 0]], 0),
        ([[0, 1, 0], [5, 0, 0], [7, 0, 2]], 5),
    ],
)
def test_the_enclosure_holds_the_radius_of_any_such_matrix(rows, square):
    with precision(320):
        found = collatz_wielandt(arb_mat(rows))
    assert found.lo**2 <= square <= found.hi**2
    assert found.hi - found.lo < 1e-35
