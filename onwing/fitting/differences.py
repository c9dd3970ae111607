"""Whether the groups of a table differ in life, as tests and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

from analytics.life.distributions import DISTRIBUTIONS, WEIBULL
from analytics.life.group_tests import ChiSquared, likelihood_ratio_test, log_rank_test
from analytics.life.lives import Lives
from onwing.fitting.methods import Method

_SIGNIFICANT = 0.05


@dataclass(frozen=True)
class GroupTest:
    """`groups` are those that it could compare. `distribution` is what it assumes of each, if anything."""

    test: str
    distribution: str | None
    groups: list[str]
    statistic: float
    degrees_of_freedom: int
    p_value: float


@dataclass(frozen=True)
class GroupComparison:
    tests: list[GroupTest]
    meaning: str


def compare(lives: Lives, names: Sequence[str], method: Method) -> GroupComparison:
    distribution = DISTRIBUTIONS.get(method.distribution, WEIBULL)

    def named(test: str, assumed: str | None, chi_squared: ChiSquared | None) -> GroupTest | None:
        if chi_squared is None:
            return None
        groups = [names[index] for index in chi_squared.groups]
        return GroupTest(
            test, assumed, groups, chi_squared.statistic, chi_squared.degrees_of_freedom, chi_squared.p_value
        )

    by_rank = named("log-rank", None, log_rank_test(lives))
    by_law = named("likelihood ratio", distribution.name, likelihood_ratio_test(lives, distribution, method.shape))
    tests = [test for test in (by_rank, by_law) if test]
    meaning = _verdict(by_rank, by_law)
    compared = {group for test in tests for group in test.groups}
    if tests and (left_out := [name for name in names if name not in compared]):
        meaning += f" Too little is known of {', '.join(left_out)} to compare."
    return GroupComparison(tests, meaning)


def _verdict(by_rank: GroupTest | None, by_law: GroupTest | None) -> str:
    if by_rank and by_rank.p_value < _SIGNIFICANT:
        return "The groups differ in life."
    if by_law and by_law.p_value < _SIGNIFICANT:
        caveat = (
            " The log-rank test assumes no law and shows no difference, but it misses curves that cross."
            if by_rank
            else ""
        )
        return f"The groups differ in life, provided that each is {by_law.distribution}.{caveat}"
    if by_rank or by_law:
        return (
            "These data do not show that the groups differ. With few failures, even a large difference can go unseen."
        )
    return "The groups cannot be compared: that needs failures, and two groups seen at the same ages."
