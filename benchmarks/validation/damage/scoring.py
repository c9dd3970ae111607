"""Sets a damaged night's headlines beside the tidy night's."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from benchmarks.validation.damage.night import Published

TOLERANCE = 0.2
Verdict = Literal["right", "honest", "wrong"]
VERDICTS: tuple[Verdict, ...] = ("right", "honest", "wrong")


@dataclass(frozen=True)
class Comparison:
    """`ratio` is to the tidy night's figure, and is None where the damaged night has none."""

    figure: str
    subject: str
    ratio: float | None
    status: str

    @property
    def error(self) -> float:
        return float("inf") if self.ratio is None else abs(self.ratio - 1)

    @property
    def verdict(self) -> Verdict:
        if self.error <= TOLERANCE:
            return "right"
        return "wrong" if self.status == "ok" else "honest"


@dataclass(frozen=True)
class ScoredNight:
    number: int
    airline_seed: int
    damages: Sequence[str]
    comparisons: Sequence[Comparison]
    faults: dict[str, str]

    @property
    def verdict(self) -> Verdict:
        return "wrong" if self.faults else worst(self.comparisons)

    @property
    def is_right_and_ok(self) -> bool:
        return self.verdict == "right" and all(one.status == "ok" for one in self.comparisons)


def compare(tidy: Published, damaged: Published) -> list[Comparison]:
    return [
        Comparison(*key, now.value / before.value, now.status)
        if (now := damaged.headlines.get(key))
        else Comparison(*key, None, "absent")
        for key, before in sorted(tidy.headlines.items())
    ]


def worst(comparisons: Iterable[Comparison]) -> Verdict:
    return max((one.verdict for one in comparisons), key=VERDICTS.index)


def shares(verdicts: Iterable[Verdict]) -> dict[Verdict, float]:
    counts = Counter(verdicts)
    return {verdict: counts[verdict] / counts.total() for verdict in VERDICTS}
