"""The probability of a basic event that points to a fitted part."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from analytics.life.compound import LifeLaw
from analytics.life.distributions import DISTRIBUTIONS
from analytics.life.goodness import POOR_FIT
from analytics.life.renewals import removal_chance
from tasks.facts.inputs import Inputs
from tasks.facts.lives import lives_of
from tasks.facts.stay_history import load_stays, pooled_numbers
from tasks.modelling import life_rows
from tasks.modelling.life_data import evidence
from tasks.runtime.errors import RefusedError
from tasks.subjects.fault_trees.open_psa.part_events import PartEvent


@dataclass(frozen=True)
class PartChance:
    value: float
    lower: float
    upper: float
    cautions: list[str]


@dataclass(frozen=True)
class _PartFit:
    estimate: life_rows.Estimate[LifeLaw]
    oldest_age: float
    cautions: list[str]


class PartChances:
    """`inputs` is the warehouse in which parts are looked up. Each is fitted once."""

    def __init__(self, inputs: Inputs | None) -> None:
        self._inputs = inputs
        self._fits: dict[tuple[str, str], _PartFit] = {}

    def of(self, event: PartEvent) -> PartChance:
        """Raises RefusedError."""
        key = event.part_number, event.clock
        if key not in self._fits:
            self._fits[key] = self._fit(event)
        fit, age = self._fits[key], event.age or 0.0
        chance = fit.estimate.bounded("p", lambda law: removal_chance(law, np.array(age), np.array(event.mission)))
        cautions = list(fit.cautions)
        if event.age is None:
            cautions.append(f"{event.name} has no age_{event.clock}, and is taken to be new.")
        if age + event.mission > fit.oldest_age:
            cautions.append(f"The mission takes {event.part_number} beyond the ages observed.")
        return PartChance(float(chance["p"][0]), float(chance["p_lower"][0]), float(chance["p_upper"][0]), cautions)

    def _fit(self, event: PartEvent) -> _PartFit:
        """One Weibull, unless a compound law clearly describes the part better."""
        part = event.part_number
        where = f"{event.where}: {event.name} points to part {part}"
        if self._inputs is None:
            raise RefusedError(f"{where}; name the project that has its records with --project")
        pool = pooled_numbers(self._inputs).get(part, part)
        stays = load_stays(self._inputs).now.filter(part_number=pool)
        lives = lives_of(stays, pl.Series([pool]), event.clock)
        (weibull, *_), _, compounds = life_rows.with_compounds(lives, list(DISTRIBUTIONS.values()), np.array([True]))
        if weibull.status[0] != "ok":
            raise RefusedError(
                f"{where}, which has no fit on {event.clock} ({weibull.status[0]}); give it a <float> instead"
            )
        selected = [compound for compound in compounds if compound.extras["is_selected"][0]]
        estimate = selected[0] if selected else weibull
        cautions = [
            f"{part} is described by {compound.law.distribution.name}, not one Weibull." for compound in selected
        ]
        if stays.select(evidence(event.clock)).item() != "censored":
            cautions.append(f"The fit of {part} rests on removed units only.")
        if estimate.extras["fit_p_value"][0] < POOR_FIT:
            cautions.append(f"{'That law' if selected else 'One Weibull'} describes {part} poorly.")
        return _PartFit(estimate, float(lives.oldest[0]), cautions)
