"""Method: a builder of Runge–Kutta methods, and a view of what follows from their coefficients."""

import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol, TypeAlias, Union, cast

import sympy
from numpy.typing import ArrayLike

from symseir.api.display import Displayed
from symseir.errors import InputError
from symseir.expressions.numbers import Number, Real
from symseir.methods.files.export import export
from symseir.methods.files.readers import from_mapping
from symseir.methods.lookup import named, named_method, own_methods, read_any_method
from symseir.methods.nonstandard import Nonstandard, nonstandard_form
from symseir.methods.parametric.family import TableauFamily
from symseir.methods.parametric.pieces import json_of
from symseir.methods.runge_kutta import SHOWN_DIGITS, RungeKutta
from symseir.methods.schemes import AnyMethod, base_of
from symseir.methods.tableau import Tableau, from_butcher
from symseir.models.source import Source
from symseir.report.document import Document

# Nested lists, a NumPy array or a SymPy matrix, of numbers or of text such as "1/2 - sqrt(3)/6".
Coefficients: TypeAlias = Union[Sequence[object], ArrayLike, sympy.MatrixBase]  # noqa: UP007


class Method(Displayed):
    """A Runge–Kutta method, from its Butcher tableau.

    Entries are integers, fractions, decimals (taken as exactly what they show) or radicals, in
    nested lists, NumPy arrays or SymPy matrices. With names in `free` it is a family, whose entries
    may use them. `load_method` also gives multistep, nonstandard, Rosenbrock and Patankar methods.
    They have a name, stages and an order, and whatever else makes sense without a tableau.

    >>> ralston = Method([[], ["2/3"]], ["1/4", "3/4"])
    >>> ralston.order, ralston.ssp_coefficient.exact
    (2, '1/2')
    """

    def __init__(
        self,
        A: Coefficients,
        b: Coefficients,
        *,
        c: Coefficients | None = None,
        bhat: Coefficients | None = None,
        name: str = "method",
        free: Sequence[str | sympy.Symbol] = (),
    ) -> None:
        read = from_mapping({"A": A, "b": b, "c": c, "bhat": bhat, "free": free}) if free else None
        self._method: AnyMethod = named(read or from_butcher(A, b, c, bhat), name)

    def _having(self, fact: str) -> Any:
        """A method without a tableau may still have that fact."""
        base = base_of(self._method)
        return base if hasattr(type(base), fact) else self._runge_kutta

    @property
    def free(self) -> tuple[str, ...]:
        """The parameters of a family."""
        return tuple(map(str, self._method.free)) if isinstance(self._method, TableauFamily) else ()

    def with_values(self, values: Mapping[str, Real | sympy.Expr]) -> "Method":
        """A member of a family."""
        if not isinstance(self._method, TableauFamily):
            raise InputError(f"{self.name} has no free parameters")
        return method_of(self._method.member(values))

    @property
    def _runge_kutta(self) -> RungeKutta:
        return runge_kutta_of(self)

    @property
    def name(self) -> str:
        return self._method.name

    @name.setter
    def name(self, name: str) -> None:
        self._method = self._method.named(name)

    @property
    def stages(self) -> int:
        """As given, with those that `removed_stages` names."""
        return self._method.stages

    @property
    def removed_stages(self) -> tuple[str, ...]:
        """A sentence for each stage that is never used, or that always equals another."""
        return self._runge_kutta.removed_stages

    @property
    def explicit(self) -> bool:
        return bool(getattr(base_of(self._method), "explicit", False))

    @property
    def _given(self) -> Tableau:
        return (
            self._method if isinstance(self._method, TableauFamily) else self._runge_kutta
        ).given

    @property
    def A(self) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix(self._given.a)

    @property
    def b(self) -> sympy.ImmutableMatrix:
        return sympy.ImmutableMatrix([self._given.b])

    @property
    def order(self) -> int:
        """The order, to the accuracy that the coefficients have."""
        return self._method.order

    @property
    def order_residual(self) -> Fraction:
        """The most by which a condition of that order is missed."""
        return Fraction(self._having("order_residual").order_residual)

    @property
    def embedded_order(self) -> int | None:
        return self._runge_kutta.embedded_order

    @property
    def error_constant(self) -> float:
        """The 2-norm of the coefficients of the leading error term."""
        return float(self._having("error_constant").error_constant)

    @property
    def problems(self) -> tuple[str, ...]:
        """Signs of a misprint: row sums, sums of weights, and a declared order that is not met."""
        return tuple(self._having("problems").problems)

    @property
    def ssp_coefficient(self) -> Number:
        """C, exactly, for the coefficients as they are given."""
        return cast(Number, self._having("ssp_coefficient").ssp_coefficient)

    @property
    def effective_coefficient(self) -> float:
        """C for each stage that is used."""
        return float(self._having("effective_coefficient").effective_coefficient)

    @property
    def limiting_entry(self) -> str | None:
        """An entry of α or v that is negative just beyond r = C."""
        return self._runge_kutta.limiting_entry

    @property
    def minimal_polynomial(self) -> sympy.Expr | None:
        """The minimal polynomial of C in r, where C is irrational and known exactly."""
        return self._having("minimal_polynomial").minimal_polynomial

    @property
    def stability_function(self) -> sympy.Expr:
        """R(z)."""
        return self._runge_kutta.stability_function

    def shu_osher(
        self, r: Real | sympy.Expr | None = None
    ) -> tuple[sympy.ImmutableMatrix, sympy.ImmutableMatrix]:
        """The canonical form (α, v): in the symbol r, or at the r given."""
        alpha, v = self._having("shu_osher").shu_osher(r)
        return alpha, v

    def refined(self, digits: int = SHOWN_DIGITS) -> "Method":
        """The method that these digits approximate, to at least `digits` digits."""
        base = base_of(self._method)
        found = base.refined(digits) if isinstance(base, RungeKutta) else base
        if found is base:
            return self
        return method_of(
            nonstandard_form(found) if isinstance(self._method, Nonstandard) else found
        )

    def export(self, form: str) -> str:
        """The tableau as "toml", "json" or "latex", which `load_method` reads back."""
        return export(self._runge_kutta.given, form)

    def to_json(self) -> dict[str, Any]:
        own = self._method
        return json_of(own) if isinstance(own, TableauFamily) else own.to_json()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Method) and self._method == other._method

    def __hash__(self) -> int:
        return hash(self._method.named(""))  # not the name, which can be assigned

    def __repr__(self) -> str:
        return f"<Method {self.name!r}: {self.stages} stages>"

    def _page(self) -> Document:
        from symseir.report.method_pages import method_page

        return method_page(self._method, level=3)


class HasTableau(Protocol):
    """Such as a method of NodePy."""

    @property
    def A(self) -> Coefficients: ...

    @property
    def b(self) -> Coefficients: ...


MethodLike: TypeAlias = (
    Method | str | os.PathLike[str] | Mapping[str, object] | Sequence[Coefficients] | HasTableau
)


def load_method(source: MethodLike) -> Method:
    """A catalogue name, a file, a mapping with A and b or alpha and beta, or a NodePy method.

    >>> print(load_method("SSPRK(10,4)").ssp_coefficient)
    6
    """
    return source if isinstance(source, Method) else method_of(any_method_of(source))


def method_of(held: AnyMethod) -> Method:
    method = Method.__new__(Method)
    method._method = held
    return method


def runge_kutta_of(source: MethodLike) -> RungeKutta:
    method = any_method_of(source)
    if isinstance(method, TableauFamily):
        raise method.not_a_member()
    if not isinstance(method, RungeKutta):
        raise InputError(
            f"{method.name} has no Butcher tableau, which this needs; choose a Runge–Kutta method"
        )
    return method


def any_method_of(source: MethodLike) -> AnyMethod:
    """What a method holds at this moment."""
    if isinstance(source, Method):
        return source._method
    if isinstance(source, str | os.PathLike):
        return read_any_method(source)
    if isinstance(source, Mapping):
        read = from_mapping(source)
        return named(read, read.name or "method")
    if hasattr(source, "A") and hasattr(source, "b"):
        tableau = from_butcher(source.A, source.b, bhat=getattr(source, "bhat", None))
        return named_method(tableau, str(getattr(source, "name", "method")))
    if isinstance(source, tuple | list) and len(source) == 2:
        return named_method(from_butcher(*source), "method")
    raise InputError("a method is a catalogue name, a path, a pair (A, b) or a Method")


def methods_for(source: Source, chosen: Sequence[MethodLike] | MethodLike) -> list[AnyMethod]:
    """Those chosen, or else the model's own."""
    several: Any = [chosen] if isinstance(chosen, str | os.PathLike | Method) else chosen
    return list(dict.fromkeys(map(any_method_of, several))) if several else own_methods(source)
