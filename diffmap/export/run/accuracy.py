"""The small table of errors that the terminal, the report and the map sheets show."""

import pandas as pd

CAPTION = "Error at stations left out of the map (RMSE, % of their mean)"
TEXT_COLUMNS = ("Quantity", "Against")
_QUANTITIES = {"ghi": "GHI", "dni": "DNI", "dhi": "DHI", "diffuse_fraction": "Diffuse fraction"}
_AGAINST = {"measured": "measurements", "modelled": "modelled values"}
_ERRORS = {
    "Month": ("month", "station"),
    "Year": ("annual", "station"),
    "Year, far from stations": ("annual", "block"),
}


def accuracy_summary(accuracy: pd.DataFrame | None) -> pd.DataFrame:
    """`tables/accuracy.csv` as text, with a row for each quantity that could be validated."""
    if accuracy is None:
        return pd.DataFrame()
    scored = accuracy.dropna(subset="rmse_pct")
    rows = []
    for quantity, name in _QUANTITIES.items():
        if len(own := scored[scored["quantity"] == quantity]):
            rmse = own.set_index(["period", "scheme"])["rmse_pct"].map("{:.1f}%".format)
            errors = {heading: rmse.get(key, "-") for heading, key in _ERRORS.items()}
            rows.append({"Quantity": name, **errors, "Against": _AGAINST[own["against"].iloc[0]]})
    return pd.DataFrame(rows)


def accuracy_lines(accuracy: pd.DataFrame | None) -> list[str]:
    """The same as a caption and a sentence a row, for a page that cannot align columns."""
    lines = [
        f"{row.Quantity}: month {row.Month}, year {row.Year}, against {row.Against}."
        for row in accuracy_summary(accuracy).itertuples()
    ]
    return [f"{CAPTION}:", *lines] if lines else []
