"""Maps of regions. No base layer is shown, so Plotly fetches nothing."""

from typing import Any

import numpy as np
import pandas as pd

from dea_pipeline.report.blocks import Figure
from dea_pipeline.report.figures import GREY, figure, intervals, label, values
from dea_pipeline.report.results import Results
from dea_pipeline.report.wording import number

# All run in lightness, and the two-sided one from orange to blue, so they survive colour blindness.
_SEQUENTIAL = ("#f5f8e6", "#b5dfc3", "#56b3c4", "#2272b0", "#14265e")
_DIVERGING = ("#9c3d00", "#eda15c", "#f6f5f2", "#74b0d6", "#0b4a80")
_LOSSES = ("#6e2a00", "#c8601a", "#f0ab68", "#fdf1df")
_RANKED = 10


def region_map(
    results: Results, by_region: pd.Series, unit: str, *, centred: bool = False, height: int = 400
) -> Figure:
    """`by_region`, indexed by code: shaded within boundaries, else as dots, else as a ranking.

    The colours span the 4th to 96th percentile, and if `centred` keep gains apart from losses.
    """
    regions = results.ledger.regions.set_index("region")
    shown = by_region.reindex(regions.index).astype(float)
    if not can_map(results):
        return _ranking(results, shown, unit)
    shaded, placed = _drawable(results)

    def about(chosen: Any) -> dict[str, Any]:
        return {
            "ids": [str(place) for place in np.flatnonzero(chosen)],
            "text": [label(name) for name in results.region_names[chosen]],
            "showlegend": False,
        }

    traces = [_anchor(results)] if shaded.any() else []
    outline = {
        "type": "choropleth",
        "geojson": results.shapes,
        "marker": {"line": {"color": "#9aa5b1", "width": 0.3}},
    }
    if (blank := shaded & shown.isna().to_numpy()).any():
        grey = {"z": [0] * blank.sum(), "colorscale": _scale(("#d9dde1",) * 2), "showscale": False}
        hover = {
            "locations": list(regions.index[blank]),
            "hovertemplate": "%{text}: undefined<extra></extra>",
        }
        traces.append(outline | about(blank) | grey | hover)
    if (filled := shaded & ~blank).any():
        shades = {
            "locations": list(regions.index[filled]),
            "z": values(shown[filled]),
            "coloraxis": "coloraxis",
        }
        traces.append(
            outline | about(filled) | shades | {"hovertemplate": "%{text}: %{z:,.3~r}<extra></extra>"}
        )
    if (dotted := placed & ~shaded & shown.notna().to_numpy()).any():
        traces.append(about(dotted) | _dots(regions, shown, dotted))
    geo = {"visible": False, "projection": {"type": "mercator"}, **_frame(results)}
    margin = {"l": 0, "r": 0, "t": 0, "b": 52, "autoexpand": False}
    return figure(
        traces, height, geo=geo, coloraxis=_colours(shown, unit, centred), margin=margin, dragmode=False
    )


def can_map(results: Results) -> bool:
    return bool(np.any(_drawable(results)))


def colour_ticks(shown: pd.Series, low: float, high: float) -> dict[str, Any]:
    """The ends and the middle of a colour bar. An end says so if some regions lie beyond it."""
    digits = max(0, 1 - int(np.floor(np.log10(high - low))))
    ticks = [low, (low + high) / 2, high]
    signs = ["≤ " if shown.min() < low else "", "", "≥ " if shown.max() > high else ""]
    texts = [sign + number(tick, digits) for sign, tick in zip(signs, ticks, strict=True)]
    return {"tickvals": ticks, "ticktext": texts, "tickangle": 0}


def _frame(results: Results) -> dict[str, Any]:
    """The window on the globe, the same for every map. Plotly's own fit wastes a third of the space."""
    centres = results.ledger.regions.reindex(columns=["lon", "lat"]).dropna().to_numpy(dtype=float)
    shapes = (shape["geometry"]["coordinates"] for shape in results.shapes["features"])
    points = np.vstack([centres, *(polygon[0] for shape in shapes for polygon in shape)])
    low, high = points.min(axis=0), points.max(axis=0)
    if high[0] - low[0] > 180:
        # The country straddles the date line, or has parts all over the world.
        return {"fitbounds": "locations"}
    room = np.maximum((high - low) * (0.015 if results.shapes["features"] else 0.07), 0.01)
    ranges = np.column_stack([low - room, high + room])
    return {
        "fitbounds": False,
        "lonaxis": {"range": values(ranges[0])},
        "lataxis": {"range": values(ranges[1])},
    }


def _anchor(results: Results) -> dict[str, Any]:
    """An unseen point. Plotly fetches a world map if a map's first trace names locations, even its own."""
    lon, lat = results.shapes["features"][0]["geometry"]["coordinates"][0][0][0]
    unseen = {"opacity": 0, "hoverinfo": "skip", "showlegend": False}
    return {"type": "scattergeo", "lon": [lon], "lat": [lat], **unseen}


def _drawable(results: Results) -> tuple[Any, Any]:
    """Which regions have boundaries, and which have coordinates."""
    regions = results.ledger.regions
    shaded = regions["region"].isin([shape["id"] for shape in results.shapes["features"]])
    return shaded.to_numpy(), regions.reindex(columns=["lon", "lat"]).notna().all(axis=1).to_numpy()


def _dots(regions: pd.DataFrame, shown: pd.Series, chosen: Any) -> dict[str, Any]:
    people = regions.reindex(columns=["population"])["population"]
    largest = np.clip(240 / np.sqrt(len(regions)), 9, 28)
    sizes = (largest * (0.25 + 0.75 * np.sqrt(people / people.max()))).fillna(largest / 2)
    marker = {"color": values(shown[chosen]), "size": values(sizes[chosen]), "coloraxis": "coloraxis"}
    return {
        "type": "scattergeo",
        "lon": values(regions["lon"][chosen]),
        "lat": values(regions["lat"][chosen]),
        "marker": marker | {"opacity": 0.92, "line": {"color": GREY, "width": 0.5}},
        "hovertemplate": "%{text}: %{marker.color:,.3~r}<extra></extra>",
    }


def _colours(shown: pd.Series, unit: str, centred: bool) -> dict[str, Any]:
    low, high = shown.quantile([0.04, 0.96]).fillna(0)
    colours: tuple[str, ...] = _SEQUENTIAL
    if centred and shown.min() < 0 < shown.max():
        colours, low, high = _DIVERGING, -max(-low, high), max(-low, high)
    elif centred and shown.min() < 0:
        colours = _LOSSES
    # Rounding noise must not be stretched into a pattern.
    spare = max(0.0, 1e-3 * max(abs(low), abs(high), 1e-3) - (high - low))
    bar = {
        "orientation": "h",
        "y": 0,
        "yanchor": "top",
        "ypad": 2,
        "len": 0.8,
        "thickness": 8,
        "outlinewidth": 0,
    }
    bar |= {"title": {"text": label(unit), "side": "bottom", "font": {"size": 11}}, "tickfont": {"size": 11}}
    return {
        "colorscale": _scale(colours),
        "cmin": low - spare,
        "cmax": high + spare,
        "colorbar": bar | colour_ticks(shown, low - spare, high + spare),
    }


def _scale(colours: tuple[str, ...]) -> list[tuple[float, str]]:
    return [(place / (len(colours) - 1), colour) for place, colour in enumerate(colours)]


def _ranking(results: Results, shown: pd.Series, unit: str) -> Figure:
    ranked = shown.rename(results.region_names).dropna().sort_values(ascending=False)
    if len(ranked) > 2 * _RANKED:
        ranked, unit = pd.concat([ranked[:_RANKED], ranked[-_RANKED:]]), f"{unit} (highest and lowest)"
    return intervals({"": ranked.to_frame("value")}, unit)
