"""A family's fits as rows: parameters by model, the effects of region and run number, and survival surfaces."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from analytics.arrays import Floats
from analytics.copula.rays import KINDS
from tasks.modelling.life_data import evidence
from tasks.modelling.seeding import generator_for
from tasks.subjects.engines.families import AT_EDGE, Family
from tasks.subjects.engines.runs import HAS_RUN, WAS_WATCHED, surface_grid, surface_rows
from tasks.subjects.engines.strata import UNKNOWN
from tasks.warehouse.database import Row

_DRAWS = 4000


def bounded(name: str, value: Floats, draws: Floats) -> dict[str, Floats]:
    low, high = np.quantile(draws, [0.025, 0.975], axis=0)
    return {name: value, f"{name}_lower": np.minimum(low, value), f"{name}_upper": np.maximum(high, value)}


def _figures(name: str, value: Floats, draws: Floats) -> Row:
    return {column: float(figure) for column, figure in bounded(name, value, draws).items()}


def fit_rows(family: Family, records_begin: date | None) -> Iterator[Row]:
    for model in family.strata.models:
        own, stratum = family.runs.filter(model=model), family.strata.of_model(model)
        used, failures = own.filter(WAS_WATCHED).height, own.filter(WAS_WATCHED, "is_failure").height
        sample = {"failures": failures, "suspensions": used - failures, "excluded": own.height - used}
        shared = sample | {
            "family": family.name,
            "model": model,
            "family_failures": family.failures,
            "evidence": own.select(evidence("hours")).item(),
            "late_entries": own.filter(WAS_WATCHED, pl.col("entry_hours") > 0).height,
            "records_begin": records_begin,
            "is_selected": False,
        }
        for kind in KINDS:
            if (fit := family.fits.get(kind)) is None:
                yield shared | {"life_model": kind, "status": "not_converged" if family.fits else family.status}
                continue
            row = shared | {"life_model": kind, "log_likelihood": fit.log_likelihood, "log_evidence": fit.log_evidence}
            drawn = fit.draw(generator_for("engine bounds", family.name), _DRAWS).parameters(stratum)
            for name, value in fit.law.parameters(stratum).items():
                row |= _figures(name, value[0], drawn[name])
            yield row | {"is_selected": fit is family.selected, "status": AT_EDGE if fit.is_at_edge else family.status}


def effect_rows(family: Family) -> Iterator[Row]:
    if not family.fits:
        return
    used, strata = family.runs.filter(WAS_WATCHED), family.strata
    drawn = family.selected.draw(generator_for("engine bounds", family.name), _DRAWS)
    shares = strata.design[strata.codes(used)].mean(axis=0)
    for offsets in strata.shrunk_factors:
        value, around = (
            np.exp(law.offsets[:, offsets] - (law.offsets[:, offsets] @ shares[offsets])[:, None])
            for law in (family.selected.law, drawn)
        )
        for place, (level, factor) in enumerate(strata.levels[offsets].iter_rows()):
            at_level = used.filter(pl.col(factor).fill_null(UNKNOWN) == level)
            if at_level.height:
                label = {
                    "family": family.name,
                    "status": family.status,
                    "factor": factor,
                    "level": level,
                    "failures": at_level["is_failure"].sum(),
                }
                yield label | _figures("life_factor", value[0, place], around[:, place])


def surfaces(family: Family) -> Iterator[pl.DataFrame]:
    """Each model's chance of surviving to every point of a grid of hours and cycles."""
    for model in family.strata.models if family.fits else ():
        runs = family.runs.filter(HAS_RUN, model=model)
        grid = surface_grid(runs if runs.height else family.runs.filter(HAS_RUN))
        survival = np.exp(-family.selected.law.cumulative_hazard(*grid, np.array([family.strata.of_model(model)]))[0])
        yield surface_rows("likelihood", grid, survival).with_columns(
            family=pl.lit(family.name), model=pl.lit(model), status=pl.lit(family.status)
        )
