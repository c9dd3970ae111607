"""Draws a panel as SVG, for the page and the PDF."""

from tasks.deliver.monthly.document import Charts, Panel, printable
from tasks.report.blocks import Spec
from tasks.report.charts import BLUE, ORANGE, axis, layer

COLOURS = ("#a3adb8", BLUE, ORANGE)
_DASHES = ([1, 0], [1, 0], [5, 3])


def svg_of(panel: Panel, charts: Charts, font: str) -> str:
    import vl_convert  # a large library, which a workbook does not need

    return vl_convert.vegalite_to_svg(_spec(panel, charts, font))


def _spec(panel: Panel, charts: Charts, font: str) -> Spec:
    lines = dict(zip(panel.names, (panel.monthly, panel.rolling, panel.limit), strict=True))
    drawn = [place for place, values in enumerate(lines.values()) if any(value is not None for value in values)]
    names = [panel.names[place] for place in drawn]
    labels = [f"{month:%b %y}" for month in panel.months]
    rows = [
        {"label": label, "line": name, "value": value}
        for name in names
        for label, value in zip(labels, lines[name], strict=True)
    ]

    def by_line(styles: tuple[object, ...]) -> Spec:
        scale = {"domain": names, "range": [styles[place] for place in drawn]}
        return {"field": "line", "type": "nominal", "title": None, "scale": scale}

    # Counted back from the last month, so that the report's own has a label.
    ticks = {"values": labels[::-1][:: max(1, -(-len(labels) // 6))], "labelAngle": 0}
    x = {"field": "label", "type": "ordinal", "title": None, "scale": {"domain": labels}, "axis": ticks}
    is_all_zero = not any(row["value"] for row in rows)
    scale = {"domain": [0, 1]} if is_all_zero else {"zero": charts.starts_at_zero}
    y = axis("value", None, scale=scale, axis={"tickCount": 4, "minExtent": 26, "format": ",.6~f"})
    encoding = {"x": x, "y": y, "color": by_line(COLOURS)}
    line = {"type": "line", "strokeWidth": 1.4, "invalid": "break-paths-show-domains"}
    return {
        "data": {"values": rows},
        "title": {"text": printable(panel.title), "anchor": "start", "fontSize": 11, "limit": 300},
        "width": 290,
        "height": 105,
        "layer": [
            layer(line, **encoding, strokeDash=by_line(_DASHES)),
            # A month that stands alone has no line.
            layer({"type": "circle", "size": 7, "opacity": 1}, "value", **encoding),
        ],
        "config": {
            "font": font,
            "view": {"stroke": None},
            "axis": {"gridColor": "#e3e7eb"},
            "legend": {"orient": "bottom", "offset": 4, "symbolType": "stroke", "symbolSize": 160},
        },
    }
