"""The library's descriptions of charts, as Plotly figures."""

from html import escape
from typing import Any

from reserving.arrays import defined
from reserving.plots import Heatmap, Plot, Series
from reviews.web import charts
from reviews.web.charts import DIVERGING, INK, Chart, axis, colour_of

MOST_LABELLED_COLUMNS = 12
_TICKS = {"amount": ",~r", "rate": "~%", "number": "~r", None: ""}
_HOVERS = {"amount": ",.6~r", "rate": ".2%", "number": ",.5~r"}
_MODES = {"dots": "markers", "line_dots": "lines+markers"}


def _text(value: Any) -> Any:
    """Plotly reads some tags in any text."""
    return escape(value, quote=False) if isinstance(value, str) else value


def chart_of(name: str, plot: Plot | Heatmap, unit: int = 1) -> Chart:
    """Amounts are shown divided by `unit`."""
    if isinstance(plot, Heatmap):
        return _heatmap(name, plot)
    categories = list(map(_text, plot.categories))
    across = {"type": "category", "categoryarray": categories, "categoryorder": "array"} if categories else {}
    across = across or {"type": "log" if plot.log_x else "linear", "tickformat": _TICKS[plot.x_scale]}
    layout = {
        "xaxis": axis(_text(plot.x_title), **across),
        "yaxis": axis(tickformat=_TICKS[plot.scale], type="log" if plot.log_y else "linear"),
        "barmode": "relative" if plot.stacked else "group",
        "showlegend": len(plot.drawn) > 1 and not all(each.base for each in plot.drawn),
        "shapes": [_mark(label, x, number) for number, (label, x) in enumerate(plot.marks.items())]
        + [
            _level(label, y / (unit if plot.scale == "amount" else 1), number)
            for number, (label, y) in enumerate(plot.levels.items())
        ],
    }
    if any(each.right for each in plot.drawn):
        layout["yaxis2"] = axis(
            overlaying="y", side="right", showgrid=False, automargin=True, tickformat=_TICKS[plot.right_scale]
        )
    traces = [_trace(plot, each, number, unit) for number, each in enumerate(plot.drawn)]
    return Chart(name, plot.title, traces, layout, 340)


def _mark(label: str, x: float, number: int) -> charts.Plot:
    text = {"text": _text(label), "textposition": "end" if number % 2 else "start", "font": {"size": 11}}
    return {
        "type": "line",
        "yref": "paper",
        "x0": x,
        "x1": x,
        "y0": 0,
        "y1": 1,
        "line": {"width": 1, "dash": "dot"},
        "label": text,
    }


def _level(label: str, y: float, number: int) -> charts.Plot:
    shape = _mark(label, 0, number + 1) | {"xref": "paper", "yref": "y", "x1": 1, "y0": y, "y1": y}
    shape["label"] |= {"yanchor": "bottom"}
    return shape


def _trace(plot: Plot, series: Series, number: int, unit: int) -> charts.Plot:
    scale = plot.right_scale if series.right else plot.scale

    def shown(values: Any) -> list[float | None]:
        return [None if each is None else defined(each / (unit if scale == "amount" else 1)) for each in values]

    colour, name = colour_of(plot, series, number), _text(series.name)
    trace: charts.Plot = {
        "name": name,
        "x": [defined(each) if isinstance(each, float) else _text(each) for each in series.x],
        "y": shown(series.y),
        "yaxis": "y2" if series.right else "y",
        "marker": {"color": colour},
        "hovertemplate": "%{x}: "
        f"{'%{text}' if series.labels else f'%{{y:{_HOVERS[scale]}}}'}<extra>%{{fullData.name}}</extra>",
    }
    if series.labels:
        trace |= {
            "text": list(map(_text, series.labels)),
            "textposition": "outside" if series.style == "bar" else "top center",
            "cliponaxis": False,
        }
    if series.error:
        trace["error_y"] = {"array": shown(series.error), "color": INK, "thickness": 1}
    if series.style == "bar":
        return trace | {"type": "bar"} | ({"base": shown(series.base)} if series.base else {})
    line = {
        "color": colour,
        "width": 3 if series.style == "heavy" else 1.6,
        "dash": "dash" if series.style == "dashed" else "solid",
    }
    trace |= {
        "type": "scatter",
        "mode": _MODES.get(series.style, "lines") + "+text" * bool(series.labels),
        "line": line | {"shape": "hv" if series.style == "steps" else "linear"},
    }
    return trace | ({"fill": "tozeroy"} if series.style == "area" else {})


def _heatmap(name: str, plot: Heatmap) -> Chart:
    trace = {
        "type": "heatmap",
        "x": list(map(_text, plot.columns)),
        "y": list(map(_text, plot.rows)),
        "z": plot.heat,
        "text": plot.texts,
        "texttemplate": "%{text}" if len(plot.columns) <= MOST_LABELLED_COLUMNS else "",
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
    bare: charts.Plot = {"type": "category", "showgrid": False, "showline": False, "ticks": "", "fixedrange": True}
    layout = {
        "xaxis": axis(side="top", **bare),
        "yaxis": axis(autorange="reversed", **bare),
        "margin": dict.fromkeys("lrtb", 8),
    }
    return Chart(name, plot.title, [trace], layout, min(50 + 26 * len(plot.rows), 560))
