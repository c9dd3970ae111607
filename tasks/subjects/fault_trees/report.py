"""The report's section on root causes and fault trees."""

from collections import defaultdict

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Branch, Group, Trees, grid
from tasks.report.columns import number, status, text
from tasks.report.things import Thing
from tasks.warehouse.database import Connection, Row, fetch, fetch_rows

_MOST_LEAVES = 30
# A tree with nothing uncertain in it has no bounds worth showing.
_SUPPLIED_TREES = """
    SELECT * REPLACE (
        nullif(top_probability_lower, top_probability_upper) AS top_probability_lower,
        nullif(top_probability_upper, top_probability_lower) AS top_probability_upper
    ) FROM results.fault_trees
"""


def _grown(leaves: list[Row], levels: list[str]) -> list[Branch]:
    by_label = defaultdict(list)
    for leaf in leaves:
        if leaf[levels[0]] is not None:
            by_label[leaf[levels[0]]].append(leaf)
    branches = []
    for label, below in by_label.items():
        deeper = _grown(below, levels[1:]) if levels[1:] else []
        records, is_first = sum(leaf["records"] for leaf in below), any(leaf["is_first"] for leaf in below)
        branches.append(Branch(label, f"({records:,})", deeper, not deeper and is_first))
    return branches


def shop_trees(db: Connection, where: str = "true") -> Trees:
    leaves = fetch_rows(
        db,
        f"""
        SELECT t.*, c.rank = 1 AS is_first FROM (FROM results.part_trees WHERE {where}) t
        JOIN results.root_causes c ON c.part_number = t.part_number AND c.cause = coalesce(t.action, t.finding)
        QUALIFY dense_rank() OVER (ORDER BY total_leaves DESC, total_records DESC, t.part_number) <= 30
            AND row_number() OVER (PARTITION BY t.part_number ORDER BY t.records DESC, symptom, finding, action) <= {_MOST_LEAVES}
        ORDER BY total_leaves DESC, total_records DESC, t.part_number, t.records DESC, symptom, finding, action
        """,
    )
    return Trees(
        "Fault tree from shop findings",
        _grown(leaves, ["part_number", "symptom", "finding", "action"]),
        "Removal, symptom, finding, action; every gate is an OR. Counts are shop findings, and the commonest "
        f"cause is marked. The {_MOST_LEAVES} commonest leaves are drawn; all are in results.part_trees.",
    )


def of_a_part(db: Connection, part: Thing) -> list[Block]:
    causes = fetch(db, f"FROM results.root_causes WHERE {part.condition} ORDER BY rank, cause")
    columns = [text("Cause", "cause"), number("Findings", "records"), number("Share", "share", percent=True, digits=2)]
    return [grid("Causes", causes, columns, "results.root_causes"), shop_trees(db, part.condition)]


def _blocks(db: Connection) -> list[Block]:
    tree = text("Tree", "top_event", "file")
    return [
        shop_trees(db),
        grid(
            "Commonest cause by part",
            fetch(db, "SELECT * FROM results.root_causes WHERE rank = 1 ORDER BY records DESC, part_number, cause"),
            [
                text("Part", "part_number", "cause"),
                number("Findings", "records"),
                number("Of", "total_records"),
                number("Share", "share", percent=True, digits=2),
            ],
            "results.root_causes",
        ),
        grid(
            "Events that matter most",
            fetch(db, "SELECT * FROM results.fault_tree_importance ORDER BY fussell_vesely DESC, file, event"),
            [
                text("Event", "event", "top_event"),
                number("Probability", "probability"),
                number("Share of risk", "fussell_vesely", percent=True),
                number("Risk reduction worth", "risk_reduction_worth"),
            ],
            "results.fault_tree_importance",
        ),
        grid(
            "Your fault trees",
            fetch(db, _SUPPLIED_TREES),
            [
                tree,
                number("Top probability", "top_probability"),
                number("Basic events", "basic_events"),
                number("Minimal cut sets", "minimal_cut_sets"),
                status(otherwise="message"),
            ],
            "results.fault_trees",
        ),
    ]


SECTION = ReportSection("causes", "Root causes", ("part_trees", "fault_trees"), _blocks, place=70, group=Group.CAUSES)
