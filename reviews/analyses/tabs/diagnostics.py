import math

from reserving import Triangle
from reserving.diagnostics import Diagnostic, diagnose, standing_within_age
from reserving.measures import DEVELOPED_MEASURES, Measure
from reviews.analyses.tabs.page import Context, Page
from reviews.web.charts import DIVERGING, INK, Chart, Plot, axis, by_age, points
from reviews.web.formats import PERCENT, RATIO, Format
from reviews.web.tables import Cell, Row, Table, figure, headings

MOST_LABELLED_COLUMNS = 12


def context(page: Page) -> Context:
    data = page.work.data
    if not data.triangles:
        return {}
    found, currency = diagnose(data), page.work.segment.company.review.currency
    return {
        "heatmaps": [_heatmap(f"heatmap-{number}", each, currency) for number, each in enumerate(found.available)],
        "curves": [
            _curves(measure, data.triangles[measure], page)
            for measure in DEVELOPED_MEASURES
            if measure in data.triangles
        ],
        "lacking": found.lacking,
    }


def _heatmap(name: str, diagnostic: Diagnostic, currency: str) -> tuple[Chart, Table]:
    title = f"{diagnostic.title}, in {currency}" if diagnostic.scale == "amount" else diagnostic.title
    values = diagnostic.values.tolist()
    shown = {"factor": RATIO, "percent": PERCENT}.get(diagnostic.scale) or Format.fitting(diagnostic.values.flat)
    cells = [[Cell() if math.isnan(value) else figure(value, shown) for value in row] for row in values]
    trace = {
        "type": "heatmap",
        "x": diagnostic.columns,
        "y": diagnostic.origins,
        "z": points(standing_within_age(diagnostic.values)),
        "text": [[cell.text for cell in row] for row in cells],
        "texttemplate": "%{text}" if len(diagnostic.columns) <= MOST_LABELLED_COLUMNS else "",
        "textfont": {"size": 11, "color": INK},
        "hovertemplate": "%{y} at %{x} months: %{text}<extra></extra>",
        "hoverongaps": False,
        "colorscale": DIVERGING,
        "zmin": -1,
        "zmax": 1,
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }
    bare: Plot = {"type": "category", "showgrid": False, "showline": False, "ticks": "", "fixedrange": True}
    layout = {
        "xaxis": axis(side="top", **bare),
        "yaxis": axis(autorange="reversed", **bare),
        "margin": {"l": 8, "r": 8, "t": 8, "b": 8},
    }
    height = min(50 + 26 * len(diagnostic.origins), 560)
    body = [Row([Cell(origin), *row]) for origin, row in zip(diagnostic.origins, cells, strict=True)]
    table = Table(f"{name}-table", title, [headings("Origin", *diagnostic.columns)], body)
    return Chart(name, title, [trace], layout, height), table


def _curves(measure: Measure, triangle: Triangle, page: Page) -> Chart:
    shown = page.format_of(measure)
    traces = [
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": origin,
            "x": triangle.ages,
            "y": points(triangle.values[row] / shown.unit),
            "line": {"color": by_age(row, len(triangle.origins)), "width": 1.6},
            "marker": {"size": 5},
            "hovertemplate": f"{origin} at %{{x}} months: %{{y:,.{shown.decimals}f}}<extra></extra>",
        }
        for row, origin in enumerate(triangle.origins)
    ]
    unit = "Claims" if measure.is_count else page.work.segment.company.review.amounts_in
    layout = {
        "xaxis": axis("Age in months", tick0=0, dtick=12 if triangle.ages[-1] <= 180 else None),
        "yaxis": axis(unit, tickformat=",~r", rangemode="tozero"),
        "legend": {"orientation": "v", "x": 1.01, "y": 1, "yanchor": "top"},
    }
    return Chart(f"curves-{measure}", f"{measure.label} development by origin", traces, layout, 340)
