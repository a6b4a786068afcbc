"""Hold a Scheme against the tableau as it was given, in exact arithmetic.

Nothing here knows how the scheme was made, so a fault in the conversion cannot hide.
"""

from fractions import Fraction
from operator import mul

from symseir.errors import GuaranteeError
from symseir.expressions.numbers import decimal_text
from symseir.methods.order import StageWeights, trees
from symseir.methods.runge_kutta import RungeKutta
from symseir.methods.scheme import START, Combination, Form, Scheme, combined_forms
from symseir.methods.tableau import Row, Tableau, precisely

# Irrational weights are rounded to 64 digits. The conversion may spend a few of them.
MAX_RESIDUAL = Fraction(1, 10**55)


def check_scheme(scheme: Scheme, method: RungeKutta) -> None:
    """Raises GuaranteeError unless the scheme is this method, and convex if its C is above 0."""
    residual = residual_of(scheme, method.explicit_tableau)
    if residual > MAX_RESIDUAL:
        fault = f"is not its tableau: a coefficient is off by {decimal_text(residual, 2)}"
    elif method.ssp_coefficient.value and not scheme.is_convex:
        fault = "is not convex"
    elif scheme.error is not None and not _estimates_the_error(scheme, scheme.error):
        fault = "has error weights that do not estimate its error"
    else:
        return
    raise GuaranteeError(f"the scheme derived for {method.name} {fault}. This is a bug in symseir.")


def residual_of(scheme: Scheme, tableau: Tableau) -> Fraction:
    """The most by which a weight or a stage time of the scheme differs from the tableau's.

    The tableau may have more stages: some that are equal, and some that are never used. So each
    of its stages is identified with the evaluation that it equals, where there is one. The slope
    of any other stands for itself, and must cancel before the end.
    """
    *stages, result = scheme.stages(scheme.forms)
    slopes: list[Form] = []
    gaps = [
        abs(evaluation.time - sum(weight for j, weight in stage.items() if j != START))
        for evaluation, stage in zip(scheme.evaluations, stages, strict=True)
    ]
    unmatched: list[Form] = []

    def form_of(row: Row) -> Form:
        terms = zip(map(precisely, row), slopes, strict=False)
        return combined_forms([(Fraction(1), {START: Fraction(1)}), *terms])

    for i, row in enumerate(tableau.a):
        form = form_of(row)
        nearest = _nearest(form, [*stages, *unmatched], first=i)
        if nearest is None:
            unmatched.append(form)
            nearest = len(stages) + len(unmatched) - 1, Fraction(0)
        slopes.append({nearest[0] + 1: Fraction(1)})
        gaps.append(nearest[1])
    return max(_distance(form_of(tableau.b), result), *gaps)


def _nearest(form: Form, candidates: list[Form], first: int) -> tuple[int, Fraction] | None:
    """The position of a candidate that is as good as equal, and its distance."""
    for k in sorted(range(len(candidates)), key=lambda k: abs(k - first)):
        if (distance := _distance(form, candidates[k])) <= MAX_RESIDUAL:
            return k, distance
    return None


def _distance(a: Form, b: Form) -> Fraction:
    return max(abs(a.get(key, Fraction(0)) - b.get(key, 0)) for key in a.keys() | b.keys())


def _estimates_the_error(scheme: Scheme, error: Combination) -> bool:
    """Σ d_j·τ·F(u_j) is of order τ^p exactly if d·Φ is 0 below order p, and not at p."""
    form = combined_forms((weight, scheme.forms[v]) for v, weight in error.weights.items())
    d = [form.get(j + 1, 0) for j in range(len(scheme.evaluations))]
    phi = StageWeights(scheme.butcher_rows[:-1], Fraction(1))
    vanishes = [
        all(sum(map(mul, d, phi(tree))) == 0 for tree in trees(order))
        for order in range(1, scheme.order + 1)
    ]
    return START not in form and all(vanishes[:-1]) and not vanishes[-1]
