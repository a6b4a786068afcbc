"""That a scheme is convex and is its tableau, and how far its stages look ahead."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from symseir.kernel.enclosure import FALSE, Encloser
from symseir.kernel.intervals import Extended, Interval
from symseir.kernel.statements import EulerStep, Method, Multistep
from symseir.kernel.terms import Term
from symseir.kernel.verdicts import require

Form = dict[int, Fraction]  # u + Σ weight·τ·F(stage j)
MAX_RESIDUAL = Fraction(1, 10**50)
MAX_ROUNDED_WEIGHT = 10**9  # a larger one could magnify the residual


def check_method(method: Method | Multistep, lookahead: Fraction | None, moves: bool) -> None:
    """Its stages are convex combinations of states, and of Euler steps of at most size·τ.

    For a multistep formula, α·u + τ·β·F(u) = (α − β/size)·u + (β/size)·(u + size·τ·F(u)). A bound
    that `moves` holds of all the earlier states too, since it only widens. Their Euler steps last
    τ·Σβ on average, so the new state is within the bound of a step that looks Σβ ahead.
    """
    if isinstance(method, Multistep):
        pairs = zip(method.alpha, method.beta, strict=True)
        is_convex = sum(method.alpha) == 1 and all(0 <= b <= method.size * a for a, b in pairs)
        require(is_convex and method.starter.size <= method.size, "a combination is not convex")
        require(not moves or sum(method.beta) <= (lookahead or 0), "a state lies too late")
        method = method.starter
    check_tableau(method)
    is_near = lookahead is None or looks_no_further(stages_of(method), lookahead)
    require(is_near, "a stage lies too late")


def stages_of(method: Method) -> list[Form]:
    """Each stage, and then the result. Raises Rejected unless the scheme is convex.

    A convex scheme keeps every convex set that its Euler steps keep, by induction on its vectors.
    """
    require(method.size > 0, "the Euler steps must go forwards")
    vectors: list[Form] = [{}]
    stages: list[Form] = []
    for each in method.operations:
        weights = ((each.stage, Fraction(1)),) if isinstance(each, EulerStep) else each.weights
        require(all(0 <= v < len(vectors) for v, _ in weights), "a vector is used too early")
        is_convex = all(w >= 0 for _, w in weights) and sum(w for _, w in weights) == 1
        require(is_convex, "a combination is not convex")
        form: Form = {}
        for v, weight in weights:
            for j, value in vectors[v].items():
                form[j] = form.get(j, 0) + weight * value
        if isinstance(each, EulerStep):
            stages.append(form)
            form = form | {len(stages) - 1: method.size}
        vectors.append(form)
    return [*stages, vectors[-1]]


def check_tableau(method: Method) -> list[int]:
    """Each weight of the scheme is within the residual of the tableau's.

    The tableau may have more stages: some that are equal, and some that are never used. So each
    of its stages is identified with a stage of the scheme that it equals, where there is one. The
    slope of any other stands for itself, and must cancel before the end. Those are returned, by
    their positions: the scheme does not make them, so nothing is shown of them.
    """
    require(0 <= method.residual <= MAX_RESIDUAL, "the residual is too large")
    *stages, result = ({j: Interval.point(w) for j, w in f.items()} for f in stages_of(method))
    same_as: list[int] = []
    made = len(stages)
    value = Encloser({}, strict=True)

    def form_of(row: Iterable[Term]) -> dict[int, Interval]:
        form: dict[int, Interval] = {}
        for j, entry in enumerate(map(value, row)):
            is_modest = not method.residual or abs(entry).hi <= MAX_ROUNDED_WEIGHT
            require(is_modest, "a weight is too large to be rounded")
            if entry != FALSE:
                require(j < len(same_as), "the tableau is not explicit")
                form[same_as[j]] = form.get(same_as[j], FALSE) + entry
        return form

    for i, row in enumerate(method.tableau[:-1]):
        form = form_of(row)
        nearby = sorted(range(len(stages)), key=lambda k: abs(k - i))
        equal = (k for k in nearby if _distance(form, stages[k]) <= method.residual)
        same_as.append(next(equal, len(stages)))
        stages += [form] if same_as[-1] == len(stages) else []
    gap = _distance(form_of(method.tableau[-1]), result)
    require(gap <= method.residual, "the scheme is not its tableau")
    return [i for i, k in enumerate(same_as) if k >= made]


def _distance(a: Mapping[int, Interval], b: Mapping[int, Interval]) -> Extended:
    gaps = (abs(a.get(j, FALSE) - b.get(j, FALSE)).hi for j in a.keys() | b.keys())
    return max(gaps, default=Fraction(0))


def looks_no_further(stages: list[Form], lookahead: Fraction) -> bool:
    """Is k!·(𝒦^k·e)_i ≤ κ^k, for all k and i?

    On u' = λu stage i is u·Σ_k (τλ)^k·(𝒦^k·e)_i, so for λ ≥ 0 it is then at most u·exp(κτλ). The
    case k = 1 says that no stage lies further ahead than κ·τ.
    """
    vector = [Fraction(1)] * len(stages)
    for k in range(1, len(stages)):
        vector = [k * Fraction(sum(a * vector[j] for j, a in form.items())) for form in stages]
        if max(vector) > lookahead**k:
            return False
    return True
