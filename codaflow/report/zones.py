"""A map of related zones, and the two sequences of a pair."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch, Rectangle
from matplotlib.ticker import FuncFormatter

from codaflow.core.zones.relations import Relation, Search, Seismicity
from codaflow.plurals import counted
from codaflow.report import palette
from codaflow.report.saving import save

_SIGNIFICANT, _CHANCE = palette.VERMILION, palette.BLUE
_MOST_LINKS = 12
_MOST_LABELLED_CELLS = 24  # across the map; in smaller ones the numbers collide


def draw_map(seismicity: Seismicity, relations: list[Relation], path: Path) -> None:
    """Epicentres, and links between the pairs with the lowest p-values."""
    events, grid = seismicity.catalog, seismicity.grid
    # The map is cut where the events leave most room, so that the Pacific stays whole.
    ordered = np.sort(events.longitude)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    west = ordered[gaps.argmax()] + gaps.max() / 2 - 360
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    axes = figure.subplots()
    axes.scatter((events.longitude - west) % 360 + west, events.latitude, 4, "0.65", linewidths=0)
    shown = sorted(relations, key=lambda one: (one.p_value, -one.support))[:_MOST_LINKS]
    labels = {}
    for one in reversed(shown):
        colour, centres = _SIGNIFICANT if one.significant else _CHANCE, []
        for region in (one.a, one.b):
            corners = np.array([grid.corner(zone) for zone in region])
            corners[:, 0] = (corners[:, 0] + grid.size / 2 - west) % 360 + west - grid.size / 2
            for corner in corners:
                axes.add_patch(Rectangle(corner, grid.size, grid.size, fill=False, color=colour))
            labels[region[0]] = corners[0]
            centres.append(tuple(corners.mean(axis=0) + grid.size / 2))
        link = FancyArrowPatch(
            centres[0],
            centres[1],
            arrowstyle="-|>" if one.lag else "-",
            connectionstyle="arc3,rad=0.15",
            mutation_scale=14,
            color=colour,
            linewidth=2 if one.significant else 0.7,
        )
        axes.add_patch(link)
    if np.ptp(axes.get_xlim()) < _MOST_LABELLED_CELLS * grid.size:
        for zone, corner in labels.items():
            axes.annotate(str(zone), corner, (2, 2), textcoords="offset points", fontsize=7)
    keys = [
        Line2D([], [], color=_SIGNIFICANT, linewidth=2, label="significant (q ≤ 0.05)"),
        Line2D([], [], color=_CHANCE, linewidth=0.7, label="not significant"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=2, frameon=False)
    significant = sum(one.significant for one in relations)
    axes.set_title(
        f"Significant pairs of zones: {significant:,} of {len(relations):,} listed\n"
        f"The lines show the {len(shown)} with the lowest p-values"
    )
    axes.set(xlabel="longitude (°)", ylabel="latitude (°)")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{(x + 180) % 360 - 180:g}"))
    axes.set_aspect(1 / max(0.3, float(np.cos(np.radians(events.latitude.mean())))), "datalim")
    save(figure, path)


def draw_pair(seismicity: Seismicity, relation: Relation, search: Search, path: Path) -> None:
    """Each zone's magnitude classes against time, with those that make up the support marked."""
    pair = [seismicity.sequences([region], search) for region in (relation.a, relation.b)]
    years = 1970 + seismicity.starts.astype("datetime64[D]").astype(int) / 365.2425
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    panels = figure.subplots(2, sharex=True, sharey=True)
    for side, (axes, region) in enumerate(zip(panels, (relation.a, relation.b), strict=True)):
        own, others = pair[side], np.sort(pair[1 - side].bin)
        wanted, reach = own.bin + (-relation.lag if side else relation.lag), search.reach or 0
        matched = others.searchsorted(wanted + reach, "right") > others.searchsorted(wanted - reach)
        for rows, colour, label in (
            (~matched, "0.7", "no match in the other zone"),
            (matched, _CHANCE, "with a match"),
        ):
            axes.vlines(years[own.bin[rows]], -0.5, own.grade[rows], colour, linewidth=1)
            axes.scatter(years[own.bin[rows]], own.grade[rows], 14, colour, label=label)
        east, north = seismicity.grid.corner(region[0])
        more = f" and {len(region) - 1} more" if len(region) > 1 else ""
        title = f"{'ab'[side]}: zone {region[0]} ({east:g}°, {north:g}°){more}"
        axes.set_title(title, loc="left", fontsize=10)
        axes.set(ylabel="magnitude class", ylim=(-0.5, max(one.grade.max() for one in pair) + 1))
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.spines[["top", "right"]].set_visible(False)
    panels[1].set_xlabel("year")
    panels[1].ticklabel_format(axis="x", useOffset=False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    figure.suptitle(
        f"{'Significant' if relation.significant else 'Not significant'}: "
        f"support {relation.support} at a lag of {counted(relation.lag, 'time bin')} "
        f"(p = {relation.p_value:.2g}, q = {relation.q_value:.2g})"
    )
    save(figure, path)
