"""Draws fitted samples on probability paper."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytics.arrays import Floats
from analytics.life.compound import LifeLaw
from analytics.life.distributions import DISTRIBUTIONS, GEV, GUMBEL_MAX, WEIBULL, Distribution
from analytics.life.plotting_positions import PlottingPositions, plotting_positions
from onwing.fitting.confidence import as_percent
from onwing.fitting.methods import Method
from onwing.fitting.table_fit import FittedSample, TableFit
from tasks.report import charts
from tasks.report.blocks import Spec
from tasks.runtime.errors import OnwingError
from tasks.runtime.wording import counted, figure_of

MAX_GROUPS = 10
_COLOURS = [
    charts.BLUE,
    charts.ORANGE,
    "#2e7d4f",
    "#7b4fa3",
    "#a3831a",
    "#1a9aa3",
    "#b8336a",
    "#6b4a2b",
    "#5b6875",
    "#1b2733",
]
_MOST_POINTS, _CURVE_POINTS, _MOST_TICKS, _CAPTION_WIDTH = 400, 120, 12, 110
_SHARES = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999])
_Row = dict[str, Any]


@dataclass(frozen=True)
class _Paper:
    """On it, its `distribution` is a straight line."""

    distribution: Distribution

    @classmethod
    def of(cls, samples: Sequence[FittedSample]) -> "_Paper":
        names = {sample.fit.distribution for sample in samples}
        shared = DISTRIBUTIONS.get(names.pop(), WEIBULL) if len(names) == 1 else WEIBULL
        return cls(GUMBEL_MAX if shared is GEV else shared)

    @np.errstate(all="ignore")
    def height(self, cumulative_hazard: Floats) -> Floats:
        return self.distribution.standard.z_at(cumulative_hazard, np.zeros(1))

    def height_of(self, share_failed: Floats) -> Floats:
        return self.height(-np.log1p(-np.minimum(share_failed, 1 - 1e-12)))

    def ages_around(self, youngest: float, oldest: float) -> Floats:
        if self.distribution.in_logs:
            return np.geomspace(youngest / 1.5, oldest * 1.3, _CURVE_POINTS)
        margin = 0.15 * (oldest - youngest or oldest)
        return np.linspace(max(youngest - margin, youngest / 100), oldest + margin, _CURVE_POINTS)


def probability_plot(table_fit: TableFit, method: Method, title: str) -> Spec:
    """A Vega-Lite specification. Raises OnwingError if there is nothing to draw."""
    samples, paper = table_fit.samples, _Paper.of(table_fit.samples)
    if len(samples) > MAX_GROUPS:
        raise OnwingError(
            f"A plot holds up to {MAX_GROUPS} groups, and there are {len(samples)}; join some, or drop --plot."
        )
    positions = [_positions(sample) for sample in samples]
    ages = paper.ages_around(*_ages_seen(samples))
    curves = [_curves(sample, method, paper, ages) for sample in samples]
    heights = np.concatenate([paper.height_of(own.share_failed[own.share_failed < 1]) for own in positions])
    if not len(heights):
        heights = np.concatenate([own["high"] for own in curves])
    if not np.isfinite(heights).any():
        raise OnwingError("There is nothing to plot: no failures, and no --shape to bound the life with.")
    bottom, top = np.nanmin(heights) - 0.7, np.nanmax(heights) + 0.7

    lines: list[_Row] = []
    points: list[_Row] = []
    for sample, own, curve in zip(samples, positions, curves, strict=True):
        # A bound that leaves the paper is drawn just outside it, so that the band still fills to the edge.
        clipped = {name: np.clip(values, bottom - 1, top + 1) for name, values in curve.items()}
        lines += _rows(sample.group, age=ages, **clipped)
        shown = _thinned(own)
        points += _rows(sample.group, age=own.age[shown], seen=paper.height_of(own.share_failed[shown]))
    return {
        "title": {
            "text": title,
            "subtitle": list(_caption(table_fit, method, positions)),
            "anchor": "start",
            "offset": 14,
        },
        "width": 640,
        "height": 420,
        "padding": 16,
        "layer": _layers(table_fit, paper, lines, points, (ages[0], ages[-1]), (bottom, top)),
        "config": {"view": {"stroke": "#b9c3cd"}, "axis": {"gridColor": "#e6eaee"}, "title": {"fontSize": 15}},
    }


def _positions(sample: FittedSample) -> PlottingPositions:
    """Where no unit was watched from new, the share failed before the first entry can only come from the fit."""
    plotted = plotting_positions(sample.lives)
    first_entry = float(sample.lives.entry.min(initial=np.inf))
    if not 0 < first_entry < np.inf or not sample.estimate.law.is_known[0]:
        return plotted
    lasted = sample.estimate.law.reliability(first_entry)[0]
    method = f"{plotted.method}, going on from the fit at the first entry"
    return PlottingPositions(plotted.age, 1 - lasted * (1 - plotted.share_failed), method)


def _round_ages(youngest: float, oldest: float) -> list[float]:
    """Ticks for a log axis: the finest round numbers that are not too many."""
    powers = range(math.floor(math.log10(youngest)), math.ceil(math.log10(oldest)) + 1)
    for leads in (np.arange(1, 10, 0.5), (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1,)):
        ticks = [float(f"{lead}e{power}") for power in powers for lead in leads]
        ticks = [tick for tick in ticks if youngest <= tick <= oldest]
        if len(ticks) <= _MOST_TICKS:
            break
    return ticks


def _ages_seen(samples: Sequence[FittedSample]) -> tuple[float, float]:
    """From the first failure to the oldest unit."""
    oldest = max(float(sample.lives.oldest[0]) for sample in samples)
    if not oldest:
        raise OnwingError("There is nothing to plot: no unit has any time at risk.")
    first = min(float(sample.lives.upper.min(initial=np.inf)) for sample in samples)
    return (first if first < np.inf else oldest / 10), oldest


def _curves(sample: FittedSample, method: Method, paper: _Paper, ages: Floats) -> dict[str, Floats]:
    """The heights of the fit and of its bounds, or NaN."""
    nowhere = np.full(len(ages), np.nan)
    if not sample.fit.failures:
        shortest = method.shortest_life(sample.lives)
        if shortest is None:
            return {"fitted": nowhere, "low": nowhere, "high": nowhere}
        high = paper.height(shortest.cumulative_hazard(ages))
        return {"fitted": nowhere, "low": np.where(np.isnan(high), np.nan, -np.inf), "high": high}

    def height(law: LifeLaw) -> Floats:
        return paper.height(law.cumulative_hazard(ages[:, None]))

    at_each_age = np.zeros(len(ages), dtype=np.int64)
    bounded = Method(confidence=method.confidence).estimate(sample.lives) if method.is_by_rank else sample.estimate
    band = bounded.take(at_each_age).bounded("height", height)
    fitted = height(sample.estimate.law[at_each_age, None])[:, 0]
    return {"fitted": fitted, "low": band["height_lower"], "high": band["height_upper"]}


def _thinned(positions: PlottingPositions) -> list[int]:
    """The points to draw. Of very many, the tails keep the most, since that is where a fit goes wrong."""
    count = int((positions.share_failed < 1).sum())
    if count <= _MOST_POINTS:
        return list(range(count))
    from_an_end = np.geomspace(1, count / 2, _MOST_POINTS // 2).astype(int)
    return sorted({*(from_an_end - 1), *(count - from_an_end)})


def _rows(group: str, **columns: Floats) -> list[_Row]:
    return [
        {"group": group} | {name: float(value) for name, value in zip(columns, row, strict=True) if np.isfinite(value)}
        for row in zip(*columns.values(), strict=True)
    ]


def _layers(
    table_fit: TableFit,
    paper: _Paper,
    lines: list[_Row],
    points: list[_Row],
    ages: tuple[float, float],
    heights: tuple[float, float],
) -> list[Spec]:
    ticks = paper.height_of(_SHARES)
    labels = " : ".join(
        f"abs(datum.value - ({tick})) < 1e-9 ? '{100 * share:g}%'" for tick, share in zip(ticks, _SHARES, strict=True)
    )
    scale = {
        "type": "log" if paper.distribution.in_logs else "linear",
        "domain": list(ages),
        "nice": False,
        "zero": False,
    }
    on_logs = {"values": _round_ages(*ages), "labelExpr": "format(datum.value, ',')"}
    x = charts.axis("age", table_fit.table.age_title, scale=scale, axis=on_logs if paper.distribution.in_logs else {})
    y = charts.axis(
        "fitted",
        f"Share failed ({paper.distribution.name} paper)",
        scale={"domain": list(heights), "nice": False, "zero": False},
        axis={"values": ticks.tolist(), "labelExpr": f"{labels} : ''", "labelOverlap": "greedy"},
    )
    groups = [sample.group for sample in table_fit.samples]
    colour = charts.series("group") | {"scale": {"domain": groups, "range": _COLOURS[: len(groups)]}}
    colour["legend"] = {"symbolOpacity": 1, "symbolType": "circle"} if table_fit.comparison else None
    band = {"type": "area", "opacity": 0.15, "clip": True}
    return [
        {"data": {"values": lines}}
        | charts.layer(band, x=x, y=y | {"field": "low"}, y2={"field": "high"}, color=colour),
        {"data": {"values": lines}} | charts.layer({"type": "line", "clip": True}, x=x, y=y, color=colour),
        {"data": {"values": points}}
        | charts.layer(
            {"type": "circle", "size": 30, "opacity": 0.9, "clip": True}, x=x, y=y | {"field": "seen"}, color=colour
        ),
    ]


def _caption(table_fit: TableFit, method: Method, positions: Sequence[PlottingPositions]) -> Iterator[str]:
    sentences = []
    for sample in table_fit.samples:
        fit = sample.fit
        figures = ", ".join(f"{name.replace('_', ' ')} {figure_of(value, 4)}" for name, value in fit.parameters.items())
        result = f"{fit.distribution} by {fit.method}: {figures}" if figures else f"No estimate ({fit.status})"
        counts = f"{counted(fit.failures, 'failure')}, {counted(fit.suspensions, 'suspension')}"
        sentences.append(f"{sample.group[:40] + ': ' if sample.group else ''}{counts}. {result}.")
    kinds = " or ".join(dict.fromkeys(own.method for own in positions if len(own.age)))
    band = f"the {as_percent(method.confidence)} bounds "
    band += "of the maximum-likelihood fit" if method.is_by_rank else "at each age"
    if any(sample.fit.is_one_sided for sample in table_fit.samples) and method.known_shape:
        band += ", one-sided where there are no failures"
    sentences.append(f"{f'Points are {kinds}. ' if kinds else ''}Shaded: {band}.")
    if any((own.share_failed >= 1).any() for own in positions):
        sentences.append("Some failures have no point: at an earlier age, all the units then watched had failed.")
    for sentence in sentences:
        yield from textwrap.wrap(sentence, _CAPTION_WIDTH)
