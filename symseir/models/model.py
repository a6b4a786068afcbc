"""A compartmental model."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

import sympy

from symseir.base.conversion import to_sympy
from symseir.base.display import Displayed
from symseir.base.errors import InputError, located, quoted, unknown
from symseir.base.expressions import (
    TIME,
    Expr,
    Symbol,
    by_name,
    rational,
    rewriter,
    symbols_of,
)
from symseir.base.flows import Flow
from symseir.base.grammar import NAME, normal_text, parse_tree
from symseir.base.numbers import Real, decimal_text, exact, positive
from symseir.base.printing import text_of
from symseir.models.saving import toml_of
from symseir.models.scope import Scope, name_of, signature_of
from symseir.models.series import read_series
from symseir.models.singularities import with_limit
from symseir.proof.enclosure import Box, value_at
from symseir.proof.intervals import NONNEGATIVE, Interval

MAX_COMPARTMENTS = 5000
MAX_ENTRIES = 100_000
SECTIONS = (
    "initial",
    "parameters",
    "definitions",
    "flows",
    "equations",
    "ranges",
    "series",
    "outputs",
)
DEFAULT_T_END = 100

Section = Mapping[Any, Any]


class Model(Displayed):
    """A compartmental model. The arguments are the keys and sections of a model file.

    Formulas are text or SymPy expressions, and keys are text or symbols. A SymPy function that is
    not defined, or a parameter whose value is None, stays abstract: it gives formulas, not numbers.

    >>> sir = Model(initial={"S": 99, "I": 1, "R": 0}, parameters={"beta": 0.005, "gamma": 0.1},
    ...             flows={"S -> I": "beta*S*I", "I -> R": "gamma*I"})
    >>> sir.equations["I"]
    I*S*beta - I*gamma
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
        name: str = "model",
        description: str = "",
        t_end: Real = DEFAULT_T_END,
        methods: Sequence[str] = (),
        folder: str | Path = ".",
    ) -> None:
        given = (initial, parameters, definitions, flows, equations, ranges, series, outputs)
        self._sections = {
            key: _section(key, value) for key, value in zip(SECTIONS, given, strict=True)
        }
        for key, text in (("name", name), ("description", description)):
            if not isinstance(text, str):
                raise InputError(f"{key} must be text in quotes, not {quoted(text)}")
        if not isinstance(methods, list | tuple) or not all(isinstance(m, str) for m in methods):
            raise InputError('methods must be a list of names, such as ["euler", "ssprk33"]')
        self.name, self.description, self.methods = name, description, tuple(methods)
        self.t_end = positive(t_end, "t_end")
        self._folder = Path(folder)
        self._notes: tuple[str, ...] = ()
        self._reload: Callable[[dict[str, Any], Fraction], Model] | None = None
        self._derived: dict[Any, Any] = {}  # what later stages have worked out for this model
        self._declare()
        self._read_values()
        self._read_dynamics()

    def _entries(self, section: str) -> Iterator[tuple[Any, Any, Any]]:
        for key, value in self._sections[section].items():
            yield located(_place(section, key)), key, value

    def _declare(self) -> None:
        if not 0 < len(self._sections["initial"]) <= MAX_COMPARTMENTS:
            raise InputError(
                f"[initial] must list from 1 to {MAX_COMPARTMENTS:,} compartments, such as S = 990"
            )
        declared: dict[str, str] = {}
        defined = {
            _place("definitions", k): (k, v) for k, v in self._sections["definitions"].items()
        }
        known = {
            normal_text(str(key)).partition("(")[0].strip()
            for section in ("initial", "parameters", "definitions", "series")
            for key in self._sections[section]
        }
        for section in ("initial", "parameters", "series"):
            for place, key, value in self._entries(section):
                with place:
                    if name_of(key) in declared:
                        raise InputError(
                            f"it is also in [{declared[name_of(key)]}]; rename or remove one"
                        )
                    if section == "parameters" and _names_in(value) & {*known, "t"}:
                        defined[_place(section, key)] = key, value
                    else:
                        declared[name_of(key)] = section
        self._scope = Scope(list(declared), defined)
        self.compartments = tuple(name for name in declared if declared[name] == "initial")
        self._states = tuple(map(sympy.Symbol, self.compartments))

    def _read_values(self) -> None:
        self._parameters: dict[Symbol, Expr | None] = {}
        self._start: dict[Symbol, Expr] = {}
        self._ranges: dict[Symbol, Interval] = {}
        self._series = {}
        for place, key, value in self._entries("parameters"):
            with place:
                if name_of(key) not in self._scope.typed:
                    number = None if value is None else self._scope.expression(value)
                    if number is not None and not (value_at(number, {}) or NONNEGATIVE).is_bounded:
                        raise InputError(f"{quoted(value)} is not a finite number")
                    self._parameters[_symbol(key)] = number
        for place, key, value in self._entries("ranges"):
            with place:
                if _symbol(key) not in self._parameters and _symbol(key) not in self._states:
                    advice = "A range is for a starting value, or for a parameter that is a number."
                    raise unknown("name", key, map(str, [*self._parameters, *self._states]), advice)
                ends = [value_at(self._constant(end), {}) for end in _pair(value)]
                if not (ends[0] and ends[1] and ends[0].lo <= ends[1].hi):
                    raise InputError("write the lower end first, as [0.2, 0.5]")
                self._ranges[_symbol(key)] = Interval(ends[0].lo, ends[1].hi)
        for place, key, value in self._entries("initial"):
            with place:
                self._start[_symbol(key)] = self._constant(value, self._parameters)
        for place, key, value in self._entries("series"):
            with place:
                self._series[_symbol(key)] = read_series(
                    name_of(key), value, self._folder, self.t_end
                )
        for x, side in self._start_box().items():
            if side.lo < 0:
                raise InputError(
                    f"[initial] {x}: the starting value {'is' if side.is_point else 'can be'} "
                    f"{decimal_text(side.lo)}; a compartment must start at 0 or above"
                )

    def _constant(self, value: Any, allowed: Mapping[Symbol, Any] | None = None) -> Expr:
        expr = self._scope.expression(value)
        for symbol in by_name(symbols_of(expr)):
            if symbol not in (allowed or {}):
                kind = "numbers and parameters" if allowed is not None else "numbers"
                raise InputError(f"this depends on {symbol}; use only {kind} here")
        return expr

    def _read_dynamics(self) -> None:
        variables = frozenset([TIME, *self._states])
        mend = rewriter(partial(with_limit, variables=variables))
        flows: list[Flow] = []
        self._bare: dict[Symbol, Expr] = {}
        self._outputs: dict[str, Expr] = {}
        for place, key, value in self._entries("flows"):
            with place:
                changes = self._changes(key)
                rates = value if isinstance(value, list | tuple) else [value]
                flows += [Flow(mend(self._scope.expression(rate)), changes) for rate in rates]
        self._flows = tuple(flow for flow in flows if flow.rate != 0 and flow.changes)
        for place, key, value in self._entries("equations"):
            with place:
                x = self._compartment(re.sub(r"^d(.*)/dt$|'$", r"\1", normal_text(str(key))))
                if x in self._bare:
                    raise InputError(f"{x} has two equations; join them")
                self._bare[x] = mend(self._scope.expression(value))
        if not flows and not self._bare:
            raise InputError(
                'nothing moves; add [flows] such as "S -> I" = "beta*S*I", or [equations]'
            )
        terms: dict[Symbol, list[Expr]] = {x: [self._bare.get(x, 0)] for x in self._states}
        for flow in self._flows:
            for x, change in flow.changes.items():
                terms[x].append(rational(change) * flow.rate)
        self._equations = {x: sympy.Add(*parts) for x, parts in terms.items()}
        self._rates = (*(flow.rate for flow in self._flows), *self._bare.values())
        self._denominators = tuple(self._scope.denominators)
        for place, key, value in self._entries("outputs"):
            with place:
                if _symbol(key) in self._start:
                    raise InputError("a compartment has this name; choose another")
                self._outputs[name_of(key)] = mend(self._scope.expression(value))

    def _compartment(self, name: str) -> Symbol:
        if sympy.Symbol(name) not in self._start:
            raise unknown("compartment", name, self.compartments, "List it in [initial].")
        return sympy.Symbol(name)

    def _changes(self, key: Any) -> dict[Symbol, Fraction]:
        text = " -> ".join(str(side or "") for side in key) if isinstance(key, tuple) else str(key)
        sides = re.split("-+>", normal_text(text))
        if len(sides) != 2 or not "".join(sides).strip():
            raise InputError('write a flow as "S -> I", "-> S" or "S ->"')
        changes: dict[Symbol, Fraction] = {}
        for sign, side in zip((-1, 1), sides, strict=True):
            for member in side.split("+") if side.strip() not in ("", "0", "∅") else []:
                counted = re.fullmatch(rf"\s*([\d./]+(?:e-\d+)?)\s*\*?\s*({NAME})\s*", member)
                x = self._compartment(counted[2] if counted else member.strip())
                changes[x] = changes.get(x, 0) + sign * exact(counted[1] if counted else 1)
        return {x: change for x, change in changes.items() if change}

    def _parameter_box(self, ranges: bool = True) -> dict[Symbol, Interval]:
        values = {p: None if v is None else value_at(v, {}) for p, v in self._parameters.items()}
        box = {p: value or self._ranges.get(p, NONNEGATIVE) for p, value in values.items()}
        return self._widened(box) if ranges else box

    def _start_box(self) -> dict[Symbol, Interval]:
        parameters, box = self._parameter_box(), {}
        for x, value in self._start.items():
            found = value_at(value, parameters)
            if found is None:
                raise InputError(f"[initial] {x}: {quoted(text_of(value))} may be undefined")
            box[x] = found
        return self._widened(box)

    def _widened(self, box: Box) -> dict[Symbol, Interval]:
        """A range counts together with the stated value, so the default run is always covered."""
        return {x: side.hull(self._ranges.get(x, side)) for x, side in box.items()}

    def _require_numbers(self) -> None:
        abstract = self._abstract_names()
        if abstract:
            raise InputError(
                f"{self.name}: {', '.join(abstract)} must have a value before it can run"
            )

    def _abstract_names(self) -> list[str]:
        if "abstract" not in self._derived:
            calls = sympy.Tuple(*self._equations.values()).atoms(sympy.core.function.AppliedUndef)
            unset = [p.name for p, v in self._parameters.items() if v is None]
            self._derived["abstract"] = unset + sorted({call.name for call in calls})
        return list(self._derived["abstract"])

    @property
    def equations(self) -> dict[str, Any]:
        """Each compartment's derivative, as a SymPy expression with the definitions written out."""
        return {x.name: to_sympy(equation) for x, equation in self._equations.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        return {p.name: None if v is None else to_sympy(v) for p, v in self._parameters.items()}

    @property
    def initial(self) -> dict[str, Any]:
        return {x.name: to_sympy(value) for x, value in self._start.items()}

    def with_values(self, values: Section | None = None, *, t_end: Real | None = None) -> "Model":
        """A copy with other parameters, definitions, starting values or time span."""
        end = self.t_end if t_end is None else positive(t_end, "t_end")
        if not values and end == self.t_end:
            return self
        if self._reload:
            return self._reload({normal_text(str(k)): v for k, v in (values or {}).items()}, end)
        sections = {key: dict(section) for key, section in self._sections.items()}
        homes = {
            signature_of(key)[0]: (section, key)
            for section in ("initial", "parameters", "definitions", "series")
            for key in sections[section]
        }
        for key, value in (values or {}).items():
            name, arguments = signature_of(key)
            if arguments and name not in homes and name in self._abstract_names():
                sections["definitions"][key] = value
                continue
            if name not in homes:
                raise unknown("name", name, homes)
            section, old_key = homes[name]
            if section == "series" and not isinstance(value, Mapping):
                del sections[section][old_key]
                section = "parameters"
            if arguments:
                del sections[section][old_key]
                section = "definitions"
            sections[section][key if arguments else old_key] = value
        about = {"name": self.name, "description": self.description, "methods": self.methods}
        arguments_of_copy: dict[str, Any] = {
            **sections,
            **about,
            "t_end": end,
            "folder": self._folder,
        }
        return Model(**arguments_of_copy)

    def to_toml(self) -> str:
        """A model file that stands alone: the data of any series is written into it."""
        return toml_of(self)

    @property
    def _slug(self) -> str:
        """A name that is safe for a folder on every system."""
        slug = re.sub(r"[^\w-]+", "_", normal_text(self.name)).strip("_-")[:60] or "model"
        return slug + "_" if re.fullmatch(r"(?i)con|prn|aux|nul|(com|lpt)\d|paper", slug) else slug

    def __repr__(self) -> str:
        shown = ", ".join(self.compartments[:8]) + ", …" * (len(self._states) > 8)
        return f"<Model {self.name!r}: {shown}>"


def _section(key: str, value: Any) -> dict[Any, Any]:
    if value is not None and not isinstance(value, Mapping):
        raise InputError(
            f"{key} must be a section, [{key}], with a line name = value for each entry"
        )
    if len(value or {}) > MAX_ENTRIES:
        raise InputError(f"[{key}] has more than the limit of {MAX_ENTRIES:,} entries")
    return dict(value or {})


def _place(section: str, key: Any) -> str:
    return (
        f"[{section}] {key if re.fullmatch(NAME, str(key)) and len(str(key)) < 60 else quoted(key)}"
    )


def _symbol(key: Any) -> Symbol:
    return sympy.Symbol(name_of(key))


def _pair(value: Any) -> Sequence[Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError("write a range as [lowest, highest]")
    return value


def _names_in(value: Any) -> set[str]:
    if isinstance(value, sympy.Basic):
        calls = value.atoms(sympy.core.function.AppliedUndef)
        return {part.name for part in (*value.free_symbols, *calls)}
    if not isinstance(value, str):
        return set()
    tokens = parse_tree(value).scan_values(lambda token: token.type == "NAME")
    return set(map(str, tokens))
