"""What risk puts on the first screen: each fleet's expected loss, and the costliest failure mode."""

from collections.abc import Iterator

from tasks.modelling.money import Money
from tasks.modelling.trust import by_age_of_feeds
from tasks.report.advice import Advice, Trust
from tasks.report.key_figures import KeyFigure
from tasks.report.things import things_in
from tasks.runtime.wording import bounds_of, counted, figure_of, fleet_of, joined
from tasks.subjects.risk.findings import last_year_in_words
from tasks.subjects.risk.report import ranked
from tasks.warehouse.database import Connection, Row, fetch_rows

_MUCH_ASSUMED = 0.25
# A mode that comes first mostly by assumption, or with no rival, is no finding.
_WORTH_NAMING = """
    rank = 1 AND status = 'ok' AND cost_per_fleet_year >= 1000 AND coalesce(assumed_share, 1) <= 0.5
    AND (SELECT count(rank) FROM results.operational_risk) > 1
"""


def expected_losses(db: Connection, fleets: str) -> Iterator[KeyFigure]:
    priced = f"FROM results.fleet_risk SEMI JOIN ({fleets}) USING (operator, model) WHERE cost_per_fleet_year > 0"
    for fleet in fetch_rows(db, priced):
        note = joined(
            "; ",
            bounds_of(fleet, "cost_per_fleet_year", 2),
            "delays only" if fleet["is_delays_only"] else "flight disruption",
            (fleet["assumed_share"] or 0) > _MUCH_ASSUMED and f"{fleet['assumed_share']:.0%} assumed",
        )
        title = f"{'Indicative' if fleet['costs_are_indicative'] else 'Expected'} loss, {fleet['currency']} a year"
        yield KeyFigure(title, figure_of(fleet["cost_per_fleet_year"], 2), note, fleet=fleet_of(fleet))


def on_the_costliest_mode(db: Connection, where: str) -> list[Advice]:
    """The whole loss is not what an action would save, so this does not compete with advice that is priced."""
    return [_advice(db, mode) for mode in fetch_rows(db, ranked(_WORTH_NAMING))[:1]]


def _advice(db: Connection, mode: Row) -> Advice:
    money = Money.of(db)
    recorded, assumed = mode["recorded_loss_last_year"], mode["assumed_share"] or 0
    loss = f"{money.about(mode['cost_per_fleet_year'])} a year ({bounds_of(mode, 'cost_per_fleet_year', 2)})"
    is_declared = mode["failures"] is None
    trust = Trust.of(
        "" if is_declared else f"From {counted(mode['failures'], 'failure')}.",
        is_declared and "Its rate is the one in the settings.",
        money.is_indicative and "Set your own costs.",
        assumed > _MUCH_ASSUMED and f"{assumed:.0%} of the sum rests on assumption.",
        mode["is_estimated"] and "Hours are estimated.",
        mode["is_delays_only"] and "It counts delays only.",
    )
    return Advice(
        kind="costliest_mode",
        action=joined(
            " on ", f"Look for improvements in {mode['name']}", mode["model"] != "unknown" and fleet_of(mode)
        ),
        why=joined(
            " ",
            "No failure mode is expected to cost more in flight disruption.",
            recorded is not None
            and f"Recorded in {last_year_in_words(mode)}: {figure_of(recorded, 2)} {money.currency}.",
        ),
        stake=f"{loss} in flight disruption{money.caveat}. A part's own failure_cost is not in it.",
        worth=mode["cost_per_fleet_year"],
        cost_kind="disruption_a_year",
        trust=trust if is_declared else by_age_of_feeds(db, trust, "logbook", "sdr", "components"),
        section="risk",
        about=things_in(mode, "ata", "part_number"),
        fleet=fleet_of(mode),
    )
