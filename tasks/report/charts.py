"""Shorthand for the Vega-Lite specifications that several sections use."""

from tasks.report.blocks import Spec

FAINT = "Faint points are partial months, or months still waiting for late reports: they do not show improvement."
BLUE, ORANGE, GREY = "#1f5f99", "#c8551b", "#7b8794"


def axis(name: str, title: str | None, **more: object) -> Spec:
    return {"field": name, "type": "quantitative", "title": title, **more}


def months(name: str = "month") -> Spec:
    return {"field": name, "type": "temporal", "title": None, "axis": {"format": "%b %Y", "tickCount": 6}}


def series(name: str = "series") -> Spec:
    return {"field": name, "type": "nominal", "title": None, "sort": None}


def tips(**titles: str) -> list[Spec]:
    """Tooltip lines for these fields. Those named like dates are shown as such."""
    return [
        {"field": name, "title": title} | ({"type": "temporal", "format": "%b %Y"} if name == "month" else {})
        for name, title in titles.items()
    ]


def layer(mark: str | Spec, having: str = "", /, **encoding: object) -> Spec:
    """One layer, on the rows that have a value in the field `having`. The page leaves it out if none has."""
    only = {"transform": [{"filter": f"isValid(datum.{having})"}], "having": having} if having else {}
    return {"mark": mark, "encoding": encoding, **only}


def with_band(x: Spec, name: str, title: str, tooltip: list[Spec], **y_options: object) -> list[Spec]:
    """A line with its bounds shaded."""
    band = {"type": "area", "interpolate": "monotone", "opacity": 0.16, "color": BLUE, "clip": True}
    y = axis(name, title, **y_options)
    bounds = tips(**{name: title, f"{name}_lower": "Lower bound", f"{name}_upper": "Upper bound"})
    return [
        layer(band, f"{name}_lower", x=x, y=axis(f"{name}_lower", title, **y_options), y2={"field": f"{name}_upper"}),
        layer({"type": "line", "interpolate": "monotone", "color": BLUE, "clip": True}, name, x=x, y=y),
        layer({"type": "circle", "size": 150, "opacity": 0, "clip": True}, name, x=x, y=y, tooltip=tooltip + bounds),
    ]


def bars(name: str, title: str, label: str, tooltip: list[Spec]) -> Spec:
    """Horizontal bars in the order of the rows, with whiskers where rows have bounds."""
    y = {"field": label, "type": "nominal", "title": None, "sort": None, "axis": {"labelLimit": 170}}
    return {
        "layer": [
            layer(
                {"type": "bar", "color": "#6f9fc9"}, x=axis(name, title, axis={"tickCount": 6}), y=y, tooltip=tooltip
            ),
            layer("rule", f"{name}_lower", x=axis(f"{name}_lower", title), x2={"field": f"{name}_upper"}, y=y),
        ]
    }


# Numbers the stretches of months that follow one another, so that a line can stop where its series has no month.
_STRETCHES: list[Spec] = [
    {"calculate": "12 * year(datum.month) + month(datum.month)", "as": "month_number"},
    {"window": [{"op": "row_number", "as": "place"}], "groupby": ["series"], "sort": [{"field": "month_number"}]},
    {"calculate": "datum.series + (datum.month_number - datum.place)", "as": "stretch"},
]


def monthly(name: str, title: str, tooltip: list[Spec], *, zero: bool = True) -> Spec:
    """A line per `series`, broken where a month has no row.

    Rows marked `unsettled` are faint points off the line, so that they never read as a trend.
    """
    y = axis(name, title, scale={"zero": zero})
    encoding = {"x": months(), "y": y, "color": series()}

    def in_stretches(mark: str | Spec, having: str, **channels: object) -> Spec:
        settled = {"filter": f"!datum.unsettled && isValid(datum.{having})"}
        drawn = layer(mark, **channels, detail={"field": "stretch"})
        return drawn | {"transform": [settled, *_STRETCHES], "having": having, "unless": "unsettled"}

    band = in_stretches(
        {"type": "area", "opacity": 0.14, "color": BLUE},
        f"{name}_lower",
        x=months(),
        y=y | {"field": f"{name}_lower"},
        y2={"field": f"{name}_upper"},
    )
    faint = {"condition": {"test": "datum.unsettled", "value": 0.3}, "value": 1}
    points = layer({"type": "circle", "size": 24}, **encoding, opacity=faint, tooltip=tooltip)
    return {"layer": [band, in_stretches("line", name, **encoding), points]}
