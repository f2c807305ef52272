"""What each of the project's print sheets shows and says. `layout.py` places it on the page."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from diffmap.core.caveat import Gravity
from diffmap.core.layers import ANNUAL
from diffmap.export.qgis.fields import alias, readable
from diffmap.export.qgis.layers import MapLayer, ProjectLayers
from diffmap.export.qgis.layout import Atlas, Sheet, Text
from diffmap.export.run.accuracy import accuracy_lines
from diffmap.export.run.info import RunInfo
from diffmap.export.run.rasters import Frame
from diffmap.export.run.reader import RunFolder

QUANTITIES = {"diffuse_fraction": "Diffuse fraction", "ghi": "GHI", "dni": "DNI"}
"""The layers that have a sheet, with the name of that sheet and of its map theme."""
SITING = "Siting"

_NAME_OF_THE_MAP = "[% layer_property(array_last(item_variables('Map')['map_layers']), 'name') %]"
_MEANINGS = {
    "diffuse_fraction": "The share of the sunlight on level ground that comes from the sky, and "
    "not straight from the sun. Lower is clearer.",
    "ghi": "All the sunlight that reaches level ground.",
    "dni": "The sunlight that comes straight from the sun, on a surface that faces it. "
    "Concentrating solar power (CSP) can use no other.",
}
_CAUTIONS = 2
_ERRORS = {
    ("annual", "station"): "in the annual value",
    ("month", "station"): "in a month's",
    ("annual", "block"): "in the annual value far from any station",
}
# The fields on a site's page, with their decimals; None for text
_FACTS = {
    **{"region": None, "latitude": 3, "longitude": 3, "elevation": 0, "area_km2": 1},
    **{"slope_pct": 1, "dni_p50": 0, "dni_p90": 0, "dni_p90_year": 0, "extrapolated_pct": 0},
    **{"annual_gwh": 0, "annual_gwh_p90": 0, "lcoe": 0, "suitable_pct": 0, "reason": None},
}


def sheets(
    run: RunFolder, layers: ProjectLayers, themes: dict[str, list[MapLayer]]
) -> Iterator[Sheet]:
    """One for whatever is ticked, one for each quantity, and those of the siting."""
    info = run.info
    errors = " ".join(accuracy_lines(run.table("accuracy"))) or info.accuracy
    footer = {"Accuracy": errors, "Credits": _credits(info)}
    longest = max((layer.name for layer in layers.tree.layers if not layer.geometry), key=len)
    study = _study(info)
    yield Sheet("Map sheet", Text(longest, _NAME_OF_THE_MAP), study, None, {}, footer)

    footer = {"Credits": _credits(info)}
    for quantity, name in QUANTITIES.items():
        if name in themes:
            title = Text(run.layers[run.shown(quantity)].label(ANNUAL))
            notes = {"What it shows": _meaning(run, quantity), "Accuracy": _accuracy(run, quantity)}
            notes |= _cautions(run.table("warnings"))
            yield Sheet(name, title, study, themes[name], notes, footer)
    if not (run.siting and run.frame and SITING in themes):
        return
    limits = {"Limits": _limits(run.siting), "Accuracy of DNI": _accuracy(run, "dni")}
    notes = {"Result": Text(run.siting.get("summary", "")), **limits}
    notes |= _cautions(run.ranked_warnings)
    title = Text("Land for concentrating solar power (CSP)")
    siting = Sheet(SITING, title, study, themes[SITING], notes, footer)
    yield siting
    if layers.sites:
        country = [*layers.boundary, themes[SITING][-1]]
        yield replace(
            siting,
            name="Sites",
            title=_site_title(run.sites),
            notes={
                "The plot, filled in black": _facts(run.sites),
                "Accuracy of DNI": limits["Accuracy of DNI"],
            },
            footer={"Notes": " ".join(run.siting.get("notes", [])), **footer},
            atlas=Atlas(layers.sites[0], site_width_km(run.frame), country),
        )


def site_width_km(frame: Frame) -> float:
    """How much land is shown around a site."""
    return max(50, 25 * frame.cell_km(frame.shape[0]))


def _meaning(run: RunFolder, quantity: str) -> Text:
    text = _MEANINGS[quantity]
    if quantity == "dni":
        whose = "the screening's" if run.siting else "the usual"
        limit = f"{whose} limit for CSP, {run.dni_limit:,g} kWh/m² a year"
        text += (
            f" Warm colours reach {limit}, and blues do not."
            if run.highest_dni >= run.dni_limit
            else f" No land here reaches {limit}."
        )
    return Text(text)


def _accuracy(run: RunFolder, quantity: str) -> Text:
    """This quantity's own errors. The run's statement in words is about the fraction alone."""
    table = run.table("accuracy").dropna(subset="rmse_pct")
    own = table[table["quantity"] == quantity].set_index(["period", "scheme"])
    errors = [
        f"{own.loc[key, 'rmse_pct']:.1f}% {where}"
        for key, where in _ERRORS.items()
        if key in own.index
    ]
    if errors:
        truth = {
            "measured": "That is against measurements.",
            "modelled": "That is against modelled values, so the model's own error adds to it.",
        }[own["against"].iloc[0]]
        lead = "At stations that were left out of it, the map errs by"
        return Text(f"{lead} {', '.join(errors)} (RMSE). {truth}")
    if quantity == "diffuse_fraction" and run.info.accuracy:
        return Text(run.info.accuracy)
    if f"{quantity}_sd" in run.layers:
        error = run.preview(f"{quantity}_sd", side=64)
        span = f"{error.low:,.0f} to {error.high:,.0f} kWh/m²"
        return Text(f"The map's standard error is {span} a year, depending on the place.")
    return Text(f"{QUANTITIES[quantity]} was not checked at stations left out of the map.")


def _cautions(warnings: pd.DataFrame) -> dict[str, Text]:
    """The gravest warnings that bear on the whole map. The report has the others."""
    gravest = warnings[warnings["gravity"] == Gravity.WHOLE_MAP].head(_CAUTIONS)
    lines = [f"{each.finding} {each.effect}".strip() for each in gravest.itertuples()]
    return {"Before you rely on it": Text("\n".join(lines))} if lines else {}


def _limits(siting: dict) -> Text:
    labels = [readable(reason["label"]) for reason in siting.get("reasons", []) if reason["value"]]
    ruled_out = "; ".join(labels).replace(" %", "\N{NO-BREAK SPACE}%")
    return Text(f"Ruled out: {ruled_out}. Any other land counts as suitable, whatever its use.")


def _site_title(sites: pd.DataFrame) -> Text:
    if "name" in sites:
        longest = max(sites["name"].astype(str), key=len)
        return Text(f"Site 000 for CSP: {longest}", 'Site [% "rank" %] for CSP: [% "name" %]')
    return Text("Site 000 for CSP", 'Site [% "rank" %] for CSP')


def _facts(sites: pd.DataFrame) -> Text:
    """A line for each field that has values, which the atlas fills in for each site."""
    fields = _FACTS | dict.fromkeys(sites.filter(regex=r"^distance_\w+_km$").columns, 1)
    samples, lines = [], []
    for field, decimals in fields.items():
        values = sites[field].dropna() if field in sites else ()
        if not len(values) or set(values) == {"all"}:  # the one region of a screening with none
            continue
        if decimals is None:
            sample, value = max(map(str, values), key=len), f'"{field}"'
        else:
            sample, value = "-000.000", f"format_number(\"{field}\", {decimals}, 'en')"
        samples.append(f"{alias(field)}: {sample}")
        lines.append(f"{alias(field)}: [% if(\"{field}\" IS NULL, '-', {value}) %]")
    return Text("\n".join(samples), "\n".join(lines))


def _study(info: RunInfo) -> str:
    parts = [
        f"Study: {info.title}",
        "Simulated data, not measurements" if info.simulated else "",
        "" if info.period in info.title else info.period,
        info.count,
    ]
    return "  ·  ".join(filter(None, parts))


def _credits(info: RunInfo) -> str:
    terms: dict[str, str] = {}
    for credit in info.credits:
        terms[credit.provider] = terms.get(credit.provider) or credit.licence
    sources = [f"{who} ({licence})" if licence else who for who, licence in terms.items() if who]
    method = [
        f"diffmap {info.version}",
        "published coefficients" if info.method == "published" else info.method,
        f"diffuse by the model {info.model}" if info.model else "",
    ]
    made = f"Made with {', '.join(filter(None, method))}."
    return f"Sources: {'; '.join(sources)}. {made}" if sources else made
