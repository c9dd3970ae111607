"""The published engine airworthiness model, per family and model."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from analytics.copula.families import fit_by_ranks, kendall_tau
from analytics.copula.published import FailedRuns, Marginal, Surface, family_marginals, fit_surface
from schemas.results.engines import EngineCapability, EngineMarginals, EngineModels, EngineSurface
from tasks.analysis.result_rows import ResultRows
from tasks.facts.odometers import CLOCKS
from tasks.modelling.seeding import generator_for
from tasks.subjects.engines.families import AT_EDGE
from tasks.subjects.engines.runs import HAS_RUN, surface_grid, surface_rows

MIN_RUNS = 5
TABLES = (EngineModels, EngineMarginals, EngineCapability, EngineSurface)


def publish(runs: pl.DataFrame, seed: int, rows: ResultRows) -> dict[str, dict[str, Surface]]:
    """Adds every family's rows, and returns the surface of each model that has one, by family."""
    by_family = {str(name): own for (name,), own in sorted(runs.partition_by("family", as_dict=True).items())}
    usable = {name: models for name, own in by_family.items() if (models := _usable_models(name, own, rows))}
    marginals = family_marginals([models[_largest(models)] for models in usable.values()]) if usable else []
    return {
        name: _publish_family(name, by_family[name], models, choices, seed, rows)
        for (name, models), choices in zip(usable.items(), marginals, strict=True)
    }


def _largest(models: dict[str, FailedRuns]) -> str:
    return max(models, key=lambda model: len(models[model].capability))


def _usable_models(family: str, runs: pl.DataFrame, rows: ResultRows) -> dict[str, FailedRuns]:
    """The others get a row with their status."""
    usable = {}
    for (model,), own in sorted(runs.partition_by("model", as_dict=True).items()):
        failures = own.filter(HAS_RUN, "is_failure")
        if failures.height >= MIN_RUNS and min(failures[clock].n_unique() for clock in CLOCKS) >= 3:
            usable[str(model)] = FailedRuns.of(failures["hours"].to_numpy(), failures["cycles"].to_numpy())
        else:
            status = (
                "no_spread" if failures.height >= MIN_RUNS else "too_few_failures" if failures.height else "no_failures"
            )
            rows.add(
                EngineModels,
                [{"family": family, "model": model, "runs": failures.height, "status": status, "is_selected": False}],
            )
    return usable


def _publish_family(
    family: str,
    runs: pl.DataFrame,
    usable: dict[str, FailedRuns],
    choices: list[list[Marginal]],
    seed: int,
    rows: ResultRows,
) -> dict[str, Surface]:
    largest, surfaces = _largest(usable), {}
    for model, own_runs in usable.items():
        label, tau = {"family": family, "model": model}, kendall_tau(own_runs.ages[0], own_runs.ages[1])
        surface = fit_surface(
            own_runs, [fits[0].law for fits in choices], tau[0], generator_for("engines", model, seed)
        )
        surfaces[model] = surface
        rows.add(EngineModels, (label | row for row in _candidate_rows(surface, tau)))
        for clock, fits, chosen, maximum in zip(CLOCKS, choices, surface.marginals, own_runs.maxima, strict=True):
            listed = [chosen, *fits[1:]] if model == largest else [chosen]
            shared = label | {"clock": clock, "maximum": maximum}
            rows.add(EngineMarginals, (shared | _marginal_row(fit) | {"is_selected": fit is chosen} for fit in listed))
        grid, named = (
            surface_grid(runs.filter(HAS_RUN, model=model)),
            {"family": pl.lit(family), "model": pl.lit(model)},
        )
        if surface.selected:
            rows.add(EngineSurface, surface_rows("published", grid, surface.airworthiness(*grid)).with_columns(**named))
        rows.add(EngineCapability, _capability_rows(surface).with_columns(**named))
    return surfaces


def _candidate_rows(surface: Surface, tau: tuple[float, float, float]) -> Iterator[dict[str, object]]:
    hours, cycles = surface.runs.ages
    by_ranks = {
        copula: fit_by_ranks(copula, hours, cycles)
        for copula in {candidate.copula for candidate in surface.candidates}
        if copula
    }
    for candidate in surface.candidates:
        row: dict[str, object] = dict(zip(("kendall_tau", "kendall_tau_lower", "kendall_tau_upper"), tau, strict=True))
        row |= {"runs": len(hours), "copula": "independence", "estimator": candidate.estimator, "phi": candidate.phi}
        row |= {"r_squared": candidate.r_squared, "is_selected": candidate is surface.selected}
        row["status"] = AT_EDGE if candidate.is_at_edge else "ok"
        row["lower_tail_dependence"], row["upper_tail_dependence"] = (
            candidate.copula.tails(candidate.phi) if candidate.copula else (0.0, 0.0)
        )
        if candidate.copula:
            row["copula"] = candidate.copula.name
            phi, error, _ = by_ranks[candidate.copula]
            if np.isfinite(error):  # else it is at the edge of its range
                row["phi_by_ranks"], row["phi_by_ranks_se"] = phi, error
            if candidate.estimator == "kendall_tau":
                row["phi_lower"], row["phi_upper"] = map(candidate.copula.phi, tau[1:])
        yield row


def _marginal_row(fit: Marginal) -> dict[str, object]:
    law = fit.law
    xi = float(law.xi) if law.distribution.has_xi else np.nan
    return {
        "distribution": law.distribution.name,
        "mu": float(law.mu),
        "sigma": float(law.sigma),
        "xi": xi,
        "r_squared": fit.r_squared,
        "status": AT_EDGE if fit.is_at_edge else "ok",
    }


def _capability_rows(surface: Surface) -> pl.DataFrame:
    runs = surface.runs
    figures = {"capability": runs.capability, "reliability": runs.reliability}
    for clock, age, maximum, marginal in zip(CLOCKS, runs.ages, runs.maxima, surface.marginals, strict=True):
        figures |= {clock: (age * maximum).round(6), f"{clock}_marginal": marginal.law.reliability(age)}
    return pl.DataFrame(figures)
