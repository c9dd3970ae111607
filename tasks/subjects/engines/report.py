"""The report's section on engines."""

from tasks.analysis.declarations import ReportSection
from tasks.report.blocks import Block, Grid, Group, grid
from tasks.report.columns import number, status, text
from tasks.subjects.engines.engine_charts import hours_and_cycles, marginals
from tasks.warehouse.database import Connection, Row, fetch, with_text

_BEYOND = ("is_extrapolated", "beyond the data")


def watch_list(db: Connection, title: str, where: str = "true") -> Grid:
    engines = f"""
        SELECT r.* EXCLUDE (model), r.model AS engine_model, f.operator, f.model, CASE WHEN is_spare THEN 'a spare' END AS spare,
            CASE WHEN is_utilisation_assumed AND due_on > forecast_from THEN 'flying assumed' END AS pace
        FROM results.engine_risk r LEFT JOIN core.fleet f USING (tail) WHERE horizon_months = 6 AND {where}
        ORDER BY CASE WHEN due_on <= as_of + 183 THEN due_on END, any_visit_probability DESC, due_on, cycles_remaining, engine_serial
    """
    columns = [
        text("Engine", "engine_serial", "engine_model"),
        text("Tail", "tail", "spare"),
        text("Must come off by", "due_on", "pace"),
        number("Cycles left", "cycles_remaining"),
        number("Any visit in 6 months", "any_visit_probability", percent=True, digits=2),
        number("Unplanned, before any limit", "shop_visit_probability", percent=True, digits=2, flag=_BEYOND),
        number("Hours", "hours"),
        number("Cycles", "cycles"),
        number("Hours left at target reliability", "remaining_hours", digits=2),
        text("Driven by", "driving_clock"),
        status("Life fit"),
    ]
    return grid(title, fetch(db, engines), columns, "results.engine_risk")


def visits_by_quarter(db: Connection, where: str = "true") -> Grid:
    quarters = f"""
        SELECT *, 'after ' || (forecast_from + (365.25 * (quarter - 1) / 4)::INT) AS start FROM results.engine_forecast
        WHERE coalesce(all_visits, unplanned_visits) IS NOT NULL AND {where} ORDER BY family, quarter
    """
    columns = [
        text("Family", "family"),
        text("Quarter", "quarter", "start"),
        number("All", "all_visits", digits=2, flag=("omits_unplanned", "unplanned visits not counted")),
        number("At a cycle limit", "due_visits", digits=2),
        number("Unplanned", "unplanned_visits", digits=2),
        status("Track record", otherwise="track_record"),
    ]
    caption = "With 90% prediction intervals."
    return grid("Shop visits by quarter", fetch(db, quarters), columns, "results.engine_forecast", caption)


def _basis(fit: Row) -> str:
    if fit["evidence"] != "censored":
        return "removed engines only, which understates life"
    return f"visits on record since {fit['records_begin']}" if fit["records_begin"] else ""


def _blocks(db: Connection) -> list[Block]:
    return [
        watch_list(db, "Watch list"),
        hours_and_cycles(db),
        visits_by_quarter(db),
        grid(
            "Models in use",
            with_text(fetch(db, "FROM results.engine_fits WHERE is_selected ORDER BY family, model"), "basis", _basis),
            [
                text("Model", "model", "family"),
                text("Life model", "life_model", "basis"),
                number("Unplanned visits", "failures"),
                number("Shape", "shape"),
                number("Scale", "scale"),
                status(),
            ],
            "results.engine_fits",
        ),
        grid(
            "Region and run number",
            fetch(db, "FROM results.engine_effects ORDER BY family, factor, life_factor"),
            [
                text("Family", "family"),
                text("Engines", "level", "factor"),
                number("Unplanned visits", "failures"),
                number("Life against the average", "life_factor", digits=2),
            ],
            "results.engine_effects",
        ),
    ]


def _as_published(db: Connection) -> list[Block]:
    engines = """
        SELECT r.* EXCLUDE (model), r.model AS engine_model, f.operator, f.model
        FROM results.engine_risk r LEFT JOIN core.fleet f USING (tail)
        WHERE horizon_months = 6 AND airworthiness_index IS NOT NULL ORDER BY airworthiness_index, engine_serial
    """
    columns = [
        *(text("Engine", "engine_serial", "engine_model"), text("Tail", "tail")),
        *(number("Hours", "hours"), number("Cycles", "cycles"), number("Index", "airworthiness_index", digits=2)),
    ]
    caption = "The index is not a probability."
    return [marginals(db), grid("The published index", fetch(db, engines), columns, "results.engine_risk", caption)]


PUBLISHED = ReportSection(
    "engines_as_published",
    "Engine index",
    ("engines",),
    _as_published,
    intro="As in Zhou, Parlikad, Brintrup and Harrison (2023), for comparison. Decide on Engines.",
    place=20,
    group=Group.PUBLISHED,
)
SECTION = ReportSection("engines", "Engines", ("engines",), _blocks, place=90, group=Group.PLANNING)
