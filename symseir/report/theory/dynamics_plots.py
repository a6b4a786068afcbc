"""The bar chart of elasticities, and the bifurcation diagram."""

from collections.abc import Mapping

import numpy as np

from symseir.report.plots import COLOURS, Figure, label, new_axes
from symseir.report.theory.notation import lettered
from symseir.theory.dynamics.bifurcation import Bifurcation


def elasticity_figure(name: str, elasticities: Mapping[str, float]) -> Figure:
    figure, (ax,) = new_axes(size=(6.8, 1.3 + 0.3 * len(elasticities)))
    values = list(elasticities.values())
    colours = [COLOURS[2 if value > 0 else 0] for value in values]
    bars = ax.barh(range(len(values)), values, color=colours, height=0.7)
    ax.bar_label(
        bars, [f"{value:.3g}".replace("-", "−") for value in values], padding=3, fontsize=8
    )
    ax.set_yticks(range(len(values)), [label(lettered(x)) for x in elasticities])
    ax.axvline(0, color="0.2", linewidth=0.8)
    ax.invert_yaxis()
    ax.use_sticky_edges = False
    ax.margins(x=0.15, y=0.03)
    ax.set(
        xlabel="change of R₀ in %, for a rise of 1%", title=label(f"Elasticities of R₀ in {name}")
    )
    return figure


def bifurcation_figure(name: str, found: Bifurcation) -> Figure:
    figure, (ax,) = new_axes()
    (values, infected, are_stable), p, at = found.branch, found.parameter, found.at
    grid, (radii, is_settled, _) = found.along
    stable, unstable = ({"color": COLOURS[k], "ls": ls, "lw": 2} for k, ls in ((0, "-"), (2, "--")))
    for style, word, is_free, is_endemic in (
        (stable, "stable", (radii < 1 + 1e-9) & is_settled, are_stable),
        (unstable, "unstable", (radii > 1 - 1e-9) | (~is_settled & (radii >= 0)), ~are_stable),
    ):
        ax.plot(grid, np.where(is_free, 0, np.nan), label=word, clip_on=False, **style)
        is_drawn = is_endemic | np.append(is_endemic[1:], False)  # so that the two parts meet
        ax.plot(values, np.where(is_drawn, infected, np.nan), **style)
    ax.plot([at], [0], "o", color="black", label=f"R₀ = 1, at {at:.4g}", clip_on=False, zorder=3)
    stated, equilibria = found.stated.model.values[p], found.dynamics.equilibria
    ax.axvline(stated, color="0.5", ls=":", label="the stated value")
    for each in equilibria:  # some may lie on other branches
        height = sum(float(each.state[x].middle) for x in found.stated.infection.infected)
        ax.plot([stated], [height], "o", ms=4, color=COLOURS[2 * (each.stability.word != "stable")])
    if found.is_cut_short:
        ax.plot(values[-1:], infected[-1:], "x", color="black", label="not followed further")
    names = [lettered(x.name) for x in found.found.infection.infected]
    total = " + ".join(names) if len(names) < 6 else "the sum of the infected"
    kind = f"a {found.direction} bifurcation" if found.direction else "no endemic branch"
    ax.set(xlabel=label(lettered(p.name)), ylabel=label(f"{total} at equilibrium"), xlim=found.span)
    ax.set_title(label(f"{name}: {kind}"))
    figure.legend(loc="outside lower center", ncols=3 if found.is_cut_short else 4, frameon=False)
    return figure
