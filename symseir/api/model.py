"""Model: a builder of Systems."""

import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import sympy

from symseir.api.display import Displayed
from symseir.errors import InputError
from symseir.expressions.conversion import to_sympy
from symseir.expressions.numbers import Real
from symseir.models import overrides
from symseir.models.model_files import read_model
from symseir.models.reader.builder import build_system, sparse_system
from symseir.models.reader.labelled import named
from symseir.models.source import DEFAULT_T_END, Source
from symseir.models.system import System
from symseir.models.toml_writer import toml_of
from symseir.report.document import Document

Section: TypeAlias = Mapping[Any, Any]  # its keys and values are text, numbers or SymPy objects


class Model(Displayed):
    """A compartmental model. The arguments are the keys and sections of a model file.

    Formulas are text or SymPy expressions, and keys are text or symbols. A SymPy function that is
    not defined, or a parameter whose value is None, stays abstract: it gives formulas, not numbers.

    >>> sir = Model(initial={"S": 99, "I": 1, "R": 0}, parameters={"beta": 0.005, "gamma": 0.1},
    ...             flows={"S -> I": "beta*S*I", "I -> R": "gamma*I"})
    >>> sir.equations["I"]
    I*S*beta - I*gamma

    Assigning to an attribute changes the model for what follows, and leaves earlier results alone.

    >>> sir.t_end = 30
    >>> sir.parameters |= {"gamma": "1/7"}
    >>> sir.parameters["gamma"]
    1/7
    """

    def __init__(
        self,
        *,
        initial: Section,
        parameters: Section | None = None,
        definitions: Section | None = None,
        flows: Section | None = None,
        equations: Section | None = None,
        ranges: Section | None = None,
        series: Section | None = None,
        outputs: Section | None = None,
        incidence: Section | None = None,
        strata: Section | None = None,
        events: Sequence[Section] = (),
        name: str = "model",
        description: str = "",
        t_end: Real = DEFAULT_T_END,
        methods: Sequence[str] = (),
        folder: str | Path = ".",
        theorem: Section | None = None,
    ) -> None:
        sections = {
            "initial": initial,
            "parameters": parameters,
            "definitions": definitions,
            "flows": flows,
            "equations": equations,
            "ranges": ranges,
            "series": series,
            "outputs": outputs,
            "incidence": incidence,
            "strata": strata,
            "events": events,
            "theorem": theorem,
        }
        settings = {"name": name, "description": description, "t_end": t_end, "methods": methods}
        self._adopt(Source.of({**sections, **settings}, folder))

    def _adopt(self, source: Source) -> None:
        """The system is built first, so that bad input leaves the model as it was."""
        sparse_system(source)
        self._source = source
        vars(self).pop("_system", None)

    @cached_property
    def _system(self) -> System:
        return build_system(self._source)

    @property
    def name(self) -> str:
        return self._source.name

    @name.setter
    def name(self, name: str) -> None:
        self._adopt(self._source.with_settings(name=name))

    @property
    def description(self) -> str:
        return self._source.description

    @description.setter
    def description(self, description: str) -> None:
        self._adopt(self._source.with_settings(description=description))

    @property
    def t_end(self) -> Fraction:
        return self._source.t_end

    @t_end.setter
    def t_end(self, t_end: Real) -> None:
        self._adopt(self._source.with_settings(t_end=t_end))

    @property
    def methods(self) -> tuple[str, ...]:
        return self._source.methods

    @methods.setter
    def methods(self, methods: Sequence[str]) -> None:
        self._adopt(self._source.with_settings(methods=methods))

    @property
    def parameters(self) -> dict[str, sympy.Expr | None]:
        """A copy. Assign to it to change the values that are named, as `with_values` would."""
        return {p.name: v if v is None else to_sympy(v) for p, v in self._system.parameters.items()}

    @parameters.setter
    def parameters(self, values: Section) -> None:
        self._change(self.parameters, values)

    @property
    def initial(self) -> dict[str, sympy.Expr]:
        """A copy. Assign to it to change the values that are named, as `with_values` would."""
        return {x.name: to_sympy(value) for x, value in self._system.start.items()}

    @initial.setter
    def initial(self, values: Section) -> None:
        self._change(self.initial, values)

    def _change(self, old: Mapping[str, Any], new: Section) -> None:
        """What is handed back unchanged keeps the form in which it was written."""
        given = named(new, "this")
        changed = {
            k: v for k, v in given.items() if not (str(k) in old and _is_same(old[str(k)], v))
        }
        self._adopt(overrides.with_values(self._source, changed))

    @property
    def compartments(self) -> tuple[str, ...]:
        return sparse_system(self._source).compartment_names

    @property
    def equations(self) -> dict[str, sympy.Expr]:
        """Each compartment's derivative, as a SymPy expression with the definitions written out."""
        return {x.name: to_sympy(equation) for x, equation in self._system.equations.items()}

    def with_values(self, values: Section | None = None, *, t_end: Real | None = None) -> "Model":
        """A copy with other parameters, definitions, starting values or time span."""
        return model_of(overrides.with_values(source_of(self, t_end), named(values, "with_values")))

    def to_toml(self) -> str:
        """A model file that stands alone: the data of any other file is written into it."""
        return toml_of(self._source)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    @property
    def _identity(self) -> tuple[object, ...]:
        return self._system, self.methods, self._source.theorem

    def __hash__(self) -> int:
        return hash(self.compartments)  # the one thing that cannot be assigned

    def __repr__(self) -> str:
        shown = [*self.compartments[:8], "…"] if len(self.compartments) > 8 else self.compartments
        return f"<Model {self.name!r}: {', '.join(shown)}>"

    def _page(self) -> Document:
        from symseir.report.model_pages import model_page

        return model_page(self._system, level=3)


ModelLike: TypeAlias = Model | str | os.PathLike[str]


def load_model(source: ModelLike) -> Model:
    """A bundled name, or the path of a TOML or SBML file.

    >>> load_model("seir").compartments
    ('S', 'E', 'I', 'R')
    """
    return source if isinstance(source, Model) else model_of(source_of(source))


def model_of(source: Source) -> Model:
    model = Model.__new__(Model)
    model._adopt(source)
    return model


def source_of(model: ModelLike, t_end: Real | None = None) -> Source:
    """What a model holds at this moment."""
    if isinstance(model, Model):
        return model._source.until(t_end)
    if not isinstance(model, str | os.PathLike):
        raise InputError("a model is a bundled name, a path or a Model")
    return read_model(model, t_end=t_end)


def system_of(model: ModelLike, t_end: Real | None = None) -> System:
    return build_system(source_of(model, t_end))


def _is_same(old: Any, new: Any) -> bool:
    """Text is not compared, for SymPy might evaluate it."""
    return new is old or (isinstance(new, sympy.Basic) and new == old)
