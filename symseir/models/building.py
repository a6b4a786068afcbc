"""From a Source to its System."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

import sympy
from sympy.core.function import AppliedUndef

from symseir.errors import InputError, located, quoted, unknown
from symseir.expressions.enclosure import value_at
from symseir.expressions.grammar import parse_tree
from symseir.expressions.nodes import TIME, Expr, Symbol, by_name, rational, rewriter, symbols_of
from symseir.expressions.numbers import exact
from symseir.expressions.spelling import NAME, normal_text
from symseir.frozen import FrozenDict
from symseir.kernel.intervals import NONNEGATIVE, Interval
from symseir.models.flows import Flow, flows_by_compartment
from symseir.models.schedule import Schedule
from symseir.models.scope import Scope, name_of
from symseir.models.series import Series
from symseir.models.singularities import with_limit
from symseir.models.source import Source, key_text, place_of
from symseir.models.splitting import split_into_flows
from symseir.models.system import System

MAX_COMPARTMENTS = 5000


@lru_cache(maxsize=32)
def build_system(source: Source) -> System:
    return _Builder(source).system()


class _Builder:
    def __init__(self, source: Source) -> None:
        self.source = source
        if not 0 < len(source.sections["initial"]) <= MAX_COMPARTMENTS:
            raise InputError(
                f"[initial] must list from 1 to {MAX_COMPARTMENTS:,} compartments, such as S = 990"
            )
        self.scope = self._declared()
        self.compartments = dict.fromkeys(map(_symbol, source.sections["initial"]))
        variables = frozenset([TIME, *self.compartments])
        self.with_limits = rewriter(partial(with_limit, variables=variables))
        self.named_values: dict[Expr, Expr] = {}
        self.typed_terms: dict[Symbol, list[Expr]] = {x: [] for x in self.compartments}

    def system(self) -> System:
        parameters = self._parameters()
        ranges, start, series = self._ranges(parameters), self._start(parameters), self._series()
        flows, bare = self._flows(), self._bare_equations()
        if not any(self.typed_terms.values()) and not self.source.sections["flows"]:
            raise InputError(
                'nothing moves; add [flows] such as "S -> I" = "beta*S*I", or [equations]'
            )
        denominators = tuple(self.scope.denominators)  # not those of the outputs
        outputs = self._outputs()
        rates = [*(flow.rate for flow in flows), *bare.values()]
        system = System(
            name=self.source.name,
            description=self.source.description,
            notes=self.source.notes,
            t_end=self.source.t_end,
            start=FrozenDict(start),
            parameters=FrozenDict(parameters),
            ranges=FrozenDict(ranges),
            series=FrozenDict(series),
            definitions=self.scope.definitions(),
            named_values=FrozenDict(self.named_values),
            named_equations=FrozenDict(
                (x, sympy.Add(*terms)) for x, terms in self.typed_terms.items()
            ),
            equations=self._equations(flows, bare),
            flows=flows,
            denominators=denominators,
            outputs=FrozenDict(outputs),
            schedule=Schedule.of(rates, parameters.keys(), series),
        )
        system.require_nonnegative_start()
        return replace(system, flows=(*flows, *split_into_flows(system, bare))) if bare else system

    def _entries(self, section: str) -> Iterator[tuple[Any, Any, Any]]:
        """Each key and value, with a context that names their place in an error."""
        for key, value in self.source.sections[section].items():
            yield located(place_of(section, key)), key, value

    def _declared(self) -> Scope:
        """A parameter that uses another name is a definition."""
        sections = self.source.sections
        defined = {place_of("definitions", k): (k, v) for k, v in sections["definitions"].items()}
        known = {"t"} | {
            normal_text(str(key)).partition("(")[0].strip()
            for section in ("initial", "parameters", "definitions", "series")
            for key in sections[section]
        }
        declared: dict[str, str] = {}
        for section in ("initial", "parameters", "series"):
            for place, key, value in self._entries(section):
                with place:
                    if name_of(key) in declared:
                        raise InputError(
                            f"it is also in [{declared[name_of(key)]}]; rename or remove one"
                        )
                    if section == "parameters" and _names_in(value) & known:
                        defined[place_of(section, key)] = key, value
                    else:
                        declared[name_of(key)] = section
        return Scope(list(declared), defined)

    def _parameters(self) -> dict[Symbol, Expr | None]:
        parameters = {}
        for place, key, value in self._entries("parameters"):
            with place:
                if name_of(key) in self.scope.typed:
                    continue
                number = None if value is None else self.scope.expression(value)
                if number is not None and not (value_at(number, {}) or NONNEGATIVE).is_bounded:
                    raise InputError(f"{quoted(value)} is not a finite number")
                parameters[_symbol(key)] = number
        return parameters

    def _ranges(self, parameters: Collection[Symbol]) -> dict[Symbol, Interval]:
        ranges, allowed = {}, dict.fromkeys([*parameters, *self.compartments])
        for place, key, value in self._entries("ranges"):
            with place:
                if _symbol(key) not in allowed:
                    advice = "A range is for a starting value, or for a parameter that is a number."
                    raise unknown("name", key, map(str, allowed), advice)
                if not isinstance(value, tuple) or len(value) != 2:
                    raise InputError("write a range as [lowest, highest]")
                low, high = (value_at(self._constant(end, (), "numbers"), {}) for end in value)
                if not (low and high and low.lo <= high.hi):
                    raise InputError("write the lower end first, as [0.2, 0.5]")
                ranges[_symbol(key)] = Interval(low.lo, high.hi)
        return ranges

    def _start(self, parameters: Collection[Symbol]) -> dict[Symbol, Expr]:
        start = {}
        for place, key, value in self._entries("initial"):
            with place:
                start[_symbol(key)] = self._constant(value, parameters, "numbers and parameters")
        return start

    def _series(self) -> dict[Symbol, Series]:
        series = {}
        for place, key, data in self._entries("series"):
            with place:
                series[_symbol(key)] = data.reaching(self.source.t_end)
        return series

    def _constant(self, value: Any, allowed: Collection[Symbol], kinds: str) -> Expr:
        expr = self.scope.expression(value)
        for symbol in by_name(symbols_of(expr)):
            if symbol not in allowed:
                raise InputError(f"this depends on {symbol}; use only {kinds} here")
        return expr

    def _formula(self, value: Any) -> tuple[Expr, Expr]:
        """As it was typed, and written out."""
        typed = self.scope.read(value)
        written_out = self.with_limits(self.scope.written_out(typed))
        for use in self.scope.uses_in(typed.value):
            self.named_values[use] = self.with_limits(self.scope.named_values[use])
        return typed.value, written_out

    def _flows(self) -> tuple[Flow, ...]:
        flows = []
        for place, key, value in self._entries("flows"):
            with place:
                changes = self._changes(key)
                for typed, rate in map(
                    self._formula, value if isinstance(value, tuple) else [value]
                ):
                    for x, change in changes.items():
                        self.typed_terms[x].append(rational(change) * typed)
                    if rate != 0 and changes:
                        flows.append(Flow(rate, changes, self.scope.uses_in(typed)))
        return tuple(flows)

    def _bare_equations(self) -> dict[Symbol, Expr]:
        bare = {}
        for place, key, value in self._entries("equations"):
            with place:
                x = self._compartment(re.sub(r"^d(.*)/dt$|'$", r"\1", normal_text(str(key))))
                if x in bare:
                    raise InputError(f"{x} has two equations; join them")
                typed, bare[x] = self._formula(value)
                self.typed_terms[x].append(typed)
        return bare

    def _equations(
        self, flows: Sequence[Flow], bare: Mapping[Symbol, Expr]
    ) -> FrozenDict[Symbol, Expr]:
        return FrozenDict(
            (x, sympy.Add(bare.get(x, 0), *(rational(f.changes[x]) * f.rate for f in own)))
            for x, own in flows_by_compartment(flows, self.compartments).items()
        )

    def _outputs(self) -> dict[str, Expr]:
        outputs = {}
        for place, key, value in self._entries("outputs"):
            with place:
                if _symbol(key) in self.compartments:
                    raise InputError("a compartment has this name; choose another")
                outputs[name_of(key)] = self._formula(value)[1]
        return outputs

    def _compartment(self, name: str) -> Symbol:
        if sympy.Symbol(name) not in self.compartments:
            raise unknown("compartment", name, map(str, self.compartments), "List it in [initial].")
        return sympy.Symbol(name)

    def _changes(self, key: Any) -> FrozenDict[Symbol, Fraction]:
        sides = re.split("-+>", normal_text(key_text(key)))
        if len(sides) != 2 or not "".join(sides).strip():
            raise InputError('write a flow as "S -> I", "-> S" or "S ->"')
        changes: dict[Symbol, Fraction] = {}
        for sign, side in zip((-1, 1), sides, strict=True):
            for member in side.split("+") if side.strip() not in ("", "0", "∅") else []:
                counted = re.fullmatch(rf"\s*([\d./]+(?:e-\d+)?)\s*\*?\s*({NAME})\s*", member)
                x = self._compartment(counted[2] if counted else member.strip())
                changes[x] = changes.get(x, 0) + sign * exact(counted[1] if counted else 1)
        return FrozenDict((x, change) for x, change in changes.items() if change)


def _symbol(key: Any) -> Symbol:
    return sympy.Symbol(name_of(key))


def _names_in(value: Any) -> set[str]:
    if isinstance(value, sympy.Basic):
        return {part.name for part in (*value.free_symbols, *value.atoms(AppliedUndef))}
    if not isinstance(value, str):
        return set()
    tokens = parse_tree(value).scan_values(lambda token: token.type == "NAME")
    return set(map(str, tokens))
