"""Remove stages that are never used, and merge stages that are always equal."""

from dataclasses import replace

import sympy

from symseir.methods.tableau import Tableau


def reduced(tableau: Tableau) -> tuple[Tableau, list[str]]:
    """The irreducible method, and a sentence for each stage that went."""
    numbers, notes = list(range(1, tableau.stages + 1)), list[str]()
    while True:
        used = used_stages(tableau)
        groups = [[i] for i in used] if len(used) < tableau.stages else _equal_stages(tableau)
        if len(groups) == tableau.stages or not groups:
            return tableau, notes
        notes += [f"stage {n} is never used" for i, n in enumerate(numbers) if i not in used]
        notes += [
            f"stage {numbers[i]} always equals stage {numbers[group[0]]}"
            for group in groups
            for i in group[1:]
        ]
        *a, b = (
            tuple(sympy.Add(*(row[j] for j in group)) for group in groups)
            for row in (*(tableau.a[group[0]] for group in groups), tableau.b)
        )
        tableau = replace(tableau, a=tuple(a), b=b, c=None, bhat=None)
        numbers = [numbers[group[0]] for group in groups]


def used_stages(tableau: Tableau) -> list[int]:
    used: set[int] = set()
    pending = [tableau.b]
    while pending:
        found = {j for j, entry in enumerate(tableau.in_field(pending.pop())) if entry} - used
        used |= found
        pending += [tableau.a[j] for j in found]
    return sorted(used)


def _equal_stages(tableau: Tableau) -> list[list[int]]:
    """The coarsest partition in which the stages of a group weigh each group alike."""
    rows, zero = list(map(tableau.in_field, tableau.a)), tableau.field[0].zero
    groups = [list(range(tableau.stages))]
    while len(groups) < tableau.stages:
        finer: dict[tuple[object, ...], list[int]] = {}
        for k, group in enumerate(groups):
            for i in group:
                sums = (sum((rows[i][j] for j in other), zero) for other in groups)
                finer.setdefault((k, *sums), []).append(i)
        if len(finer) == len(groups):
            break
        groups = sorted(finer.values())
    return groups
