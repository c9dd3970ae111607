"""What a part's life depends on: its failure modes, its repairs, and its modifications."""

from schemas.books import Basis
from schemas.results.lives import PartClockResult
from schemas.results.result import Result, bounded
from schemas.table import column


class PartModes(PartClockResult):
    """A Weibull for each failure mode that the shop names, and what removing the mode would gain."""

    __table__ = "results.part_modes"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS, Basis.FINDINGS)
    mode: str = column("The shop's finding; No fault found; or Other findings, for those seen under eight times.")
    evidence: str = column("As in results.life_fits.")
    failures: float = column("Removals with this finding. One with several findings is shared among them.")
    share: float = column("Their share of the removals ruled on.")
    ruled_share: float = column(
        "The share of the part's failures that have a ruling. The rest are taken to be like them."
    )
    shape: float = bounded("Weibull shape; empty where a constant hazard is assumed.")
    scale: float = bounded("Weibull scale, if this mode acted alone.")
    pattern: str = column("As in results.life_fits.")
    mtbur: float = column("The part's long-run MTBUR under all its modes, and its hard time if it has one.")
    mtbur_without: float = column("The same without this mode.")
    removals_saved_share: float = bounded("1 - mtbur / mtbur_without: the unscheduled removals that would be saved.")
    is_extrapolated: bool = column("Whether over a tenth of the units would then outlive the ages observed.")


class RepairEffects(Result):
    """The life of repaired units against that of new ones, for parts with three failures of each."""

    __table__ = "results.repair_effects"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS)
    part_number: str = column("Part number.")
    basis: str = column(
        "serial_history: units seen to come back from repair. replacements: all but those first fitted to each aircraft."
    )
    new_failures: int = column("Failures of new units.")
    repaired_failures: int = column("Failures of repaired units.")
    repaired_share: float = column("The repaired units' share of the latest 30 replacements.")
    life_ratio: float = bounded("A repaired unit's life over a new one's, from Weibulls with one shape.")
    verdict: str = column("shorter or longer, by a log-rank test at 0.5%, and then forecasts use it; else not_shown.")


class PartModifications(Result):
    """Each superseded part number against its successor, at equal ages."""

    __table__ = "results.part_modifications"
    __rests_on__ = (Basis.REMOVALS, Basis.AGES, Basis.SURVIVORS)
    part_number: str = column("The superseded number.")
    superseded_by: str = column("Its successor.")
    basis: str = column(
        "declared, by superseded_by; or positions, where the records show one number taking over the other's."
    )
    failures: int = column("The superseded number's failures.")
    successor_failures: int = column("The successor's.")
    mtbur_hours: float = column("The superseded number's MTBUR.")
    successor_mtbur_hours: float = column("The successor's, which flatters it while its units are young.")
    hazard_ratio: float = bounded(
        "The successor's hazard over the superseded number's, at the ages that both have reached."
    )
    verdict: str = column("helped or made_worse where the bounds exclude 1; else not_shown.")
