"""What the scores at left-out stations mean, in words."""

import numpy as np
import pandas as pd

from diffmap.core.caveat import Caveat, Gravity
from diffmap.core.errors import listing, warn
from diffmap.mapping.base import CLEARNESS, DAYLIGHT, Observations, Prediction
from diffmap.mapping.errors.shared_errors import SharedErrors

_POOR = 1.2  # times the network mean's error
_FEW_INSIDE = 60  # per cent of left-out values in the 90 % interval
_ODD = 6  # times the median absolute error, or four standard deviations, marks an outlier
_ODD_FRACTION, _ODD_GHI = 0.1, 0.2  # the least errors that get a warning
_SUMMIT = 500  # m above every other station, where they cannot be expected to predict it
_FEWEST_STATIONS, _FEWEST_MONTHS = 6, 3
_ONLY_GAPS = 0.01  # a model_sd under this comes from the gaps in measured diffuse


def warn_if_poor(chosen: str, scores: pd.DataFrame) -> None:
    """Say so when a map is plainly worse than no map at all, or than its errors claim."""
    rows = scores[(scores.window == DAYLIGHT) & (scores.scheme == "station")].set_index("method")
    rmse, inside = rows.rmse, rows.within_90_pct[chosen]
    if inside < _FEW_INSIDE and rmse[chosen] > 0.001:
        warn(
            f"The 90% interval holds only {inside:.0f}% of the left-out values: the error maps "
            "and P90 are too hopeful. Add stations.",
            Caveat(
                Gravity.WHOLE_MAP,
                f"The stated margins hold only {inside:.0f}% of the test values, and should hold "
                "90%.",
                "The maps are less sure than they say.",
                "More stations are needed.",
            ),
        )
    if rmse[chosen] > _POOR * rmse["mean"] + 0.001:
        fix = "Try --method auto without --form." if chosen == "regression" else "Add stations."
        warn(
            f"The {chosen} errs by {rmse[chosen]:.3f} at left-out stations, more than the "
            f"network mean ({rmse['mean']:.3f}): do not rely on the maps' pattern. {fix}",
            Caveat(
                Gravity.WHOLE_MAP,
                "In tests, the map did worse than one value for the whole area.",
                "Do not rely on which places it shows as best.",
                "Ask for another method, or more stations.",
                command=fix,
            ),
        )


def warn_of_odd_stations(
    stations: np.ndarray, observations: Observations, left_out: Prediction
) -> None:
    """Name the stations that, over the year, lie far from what all the others predict."""
    notes, ids = [], []
    heights = observations.places.elevation
    summit = heights > np.sort(heights)[-2] + _SUMMIT
    for name in (DAYLIGHT, CLEARNESS):
        if name not in observations.values:
            continue
        predicted = np.ma.masked_invalid(left_out.mean[name])
        misses = np.ma.masked_invalid(observations.values[name]) - predicted
        misses = misses if name == DAYLIGHT else misses / predicted
        miss = np.ma.masked_where(misses.count(axis=0) < _FEWEST_MONTHS, misses.mean(axis=0))
        if miss.count() < _FEWEST_STATIONS:
            continue
        least, text = (
            (_ODD_FRACTION, "fraction {:+.2f}") if name == DAYLIGHT else (_ODD_GHI, "GHI {:+.0%}")
        )
        size = np.abs(miss.filled(0)) * ~summit
        odd = np.flatnonzero(size > max(least, _ODD * np.ma.median(np.abs(miss))))
        odd = odd[np.argsort(-size[odd])]
        notes += [f"{stations[i]} ({text.format(miss[i])})" for i in odd]
        ids += list(stations[odd])
    if notes:
        warn(
            f"Far from what the other stations predict, and still used: {listing(notes)}. "
            "Unless the place has a climate of its own, check the sensor, or take the station "
            "out: it pulls on the maps.",
            Caveat(
                Gravity.SOME_PLACES,
                "The readings at <stations> are far from what the other stations suggest.",
                "They pull the maps near them up or down.",
                "Check those sensors before choosing land there.",
                stations=ids,
            ),
        )


def in_words(chosen: str, form: str, scores: pd.DataFrame) -> str:
    """The map's accuracy, for the summary and the report."""
    rows = scores[scores.window == DAYLIGHT].set_index(["scheme", "method"])
    rmse, own = rows.rmse["station"], rows.loc["station", chosen]
    names = {"kriging": "kriging", "regression": f"the regression ({form})"}
    subject = names[chosen][0].upper() + names[chosen][1:]
    if np.isnan(own.rmse):
        return f"{subject} could not be validated: there are too few stations to leave one out."
    text = f"{subject} errs by {own.rmse:.3f} in the monthly fraction at left-out stations (RMSE)"
    other = "kriging" if chosen == "regression" else "regression"
    if rmse.get(other, 0) >= 0.0005:  # or it is printed as 0.000
        change = own.rmse / rmse[other] - 1
        side = "more" if change > 0 else "less"
        text += f", {abs(change):.0%} {side} than {names[other]} at {rmse[other]:.3f}"
    text += (
        f"; the network mean errs by {rmse['mean']:.3f}. "
        f"Its 90% interval holds {own.within_90_pct:.0f}% of those values."
    )
    if np.isfinite(far := rows.rmse["block", chosen]):
        text += f" With whole regions left out it errs by {far:.3f}."
    return text


def shared_errors_in_words(shared: SharedErrors) -> str:
    """What the error maps count that no left-out station shows; empty if nothing."""
    model, gain, beam, _ = (np.sqrt((sd**2).mean(axis=0)) for sd in shared.at_stations)
    text = ""
    if shared.model_unknown:
        text += " The diffuse model's own error is not known here, and the error maps omit it."
    elif model.max() >= 0.0005:
        modelled = model >= min(_ONLY_GAPS, model.max() / 2)
        size = _span(model[modelled], ".3f")
        text += (
            f" The stations' diffuse is {'' if modelled.all() else 'partly '}modelled: "
            f"the error maps also count the model's own monthly error, {size}."
        )
    if gain.max() >= 0.0005:
        text += (
            f" Neighbouring sensors may share an error of {_span(gain, '.1%')} in GHI, and twice "
            "that in DNI, which the error maps count."
        )
    if beam.max() >= 0.0005:
        text += (
            " Where DNI is derived from the horizontal beam, its error map counts a further "
            f"{_span(beam[beam > 0], '.1%')}."
        )
    return text


def _span(values: np.ndarray, spec: str) -> str:
    """The least and the most, or one figure if they print alike."""
    return " to ".join(dict.fromkeys(format(end, spec) for end in (values.min(), values.max())))
