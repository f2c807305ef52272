"""Remove a long series' bias, which may vary with the season and the sky.

GHI and DNI each get a factor for every day, which multiplies that day's hours:

    measured = series x exp(b0 + b1 k + b2 k^2 + b3 j + two harmonics of the day of the year)

k is the square root of the series' daily total over the extraterrestrial one, standardised, and j
the same for the other quantity: much GHI with little DNI means haze. The
coefficients are those of a quasi-Poisson regression on daily totals, since that keeps the sum of
the measurements, and a satellite mistimes clouds within a day. All but b0 have normal priors
around 0, so a short campaign gives little more than a constant factor.
DHI then follows from the closure equation, DHI = GHI - DNI cos(zenith).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from diffmap.core.variables import TROPICAL_YEAR
from diffmap.solar import sun_of

QUANTITIES = ("ghi", "dni")
# The standard deviations of b. Judgements: satellites' monthly biases in DNI are around 10 %.
_PRIOR_SD = np.array([10, 0.2, 0.1, 0.2, 0.08, 0.08, 0.05, 0.05])
_DAYS_ALIKE = 4  # errors last for days, so this many count as one independent day
_NEWTON_STEPS = 12
_LEVELLING_STEPS = 4
_MOST_CLEARNESS = 0.95  # of an hour; also the largest share of its GHI that is beam
_MOST_TRANSMITTANCE = 0.85  # DNI over the extraterrestrial normal irradiance, in the cleanest air


def hours_table(series: xr.Dataset) -> pd.DataFrame:
    """One place's hourly `ghi` and `dni` in W/m2, with their solar `day` and the sun."""
    sun = sun_of(series)
    day = sun.days.locate(np.arange(sun.axis.size))[1]
    columns = {name: series[name].to_numpy()[0].astype(float) for name in QUANTITIES}
    columns |= {
        "day": sun.days.dates[day].astype("datetime64[ns]"),
        "extraterrestrial": sun.extraterrestrial[0],
        "normal": (sun.normal * sun.sunlit)[0],
        "cos_zenith": sun.cos_zenith[0],
    }
    return pd.DataFrame(columns, series.indexes["time"])


def day_totals(hours: pd.DataFrame) -> pd.DataFrame:
    """Each solar day's `ghi`, `dni` and `extraterrestrial` in kWh/m2; NaN if an hour is missing."""
    values = hours[[*QUANTITIES, "extraterrestrial"]]
    return values.groupby(hours["day"]).sum().mask(values.isna().groupby(hours["day"]).any()) / 1000


def corrected(hours: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """All of `hours`, corrected and with `dhi`. `measured` has daily totals, on days of `hours`."""
    days = day_totals(hours)
    factors = pd.DataFrame({q: _Regression.fit(days, measured[q]).factors for q in QUANTITIES})
    # The physical limits clip some hours. Raise the factors until the sums agree again.
    overlap = hours[hours["day"].isin(measured.index)]
    for _ in range(_LEVELLING_STEPS):
        totals = day_totals(_scaled(overlap, factors))[list(QUANTITIES)]
        factors *= measured[list(QUANTITIES)].sum() / totals.sum().clip(lower=1e-9)
    return _scaled(hours, factors)


def held_back(hours: pd.DataFrame, measured: pd.DataFrame) -> pd.DataFrame:
    """Each month of the campaign, predicted by a correction that did not see it.

    The months alternate between two halves, and each half is corrected by the other. A row has a
    `month`, its `half`, its `days`, a `quantity`, and the totals `measured`, `before` and `after`.
    """
    hours = hours[hours["day"].isin(measured.index)]
    month = pd.DatetimeIndex(measured.index).to_period("M")
    half = pd.factorize(month, sort=True)[0] % 2
    after = pd.concat(
        day_totals(corrected(hours, measured[half != each])).loc[measured.index[half == each]]
        for each in (0, 1)
    )
    tables = []
    for quantity in QUANTITIES:
        sources = {"measured": measured, "before": day_totals(hours), "after": after}
        days = pd.DataFrame({name: table[quantity] for name, table in sources.items()})
        days = days.assign(month=month, half=half + 1, days=1, quantity=quantity)
        tables.append(days.groupby(["quantity", "month", "half"], as_index=False).sum())
    return pd.concat(tables, ignore_index=True)


def bias_table(months: pd.DataFrame) -> pd.DataFrame:
    """The mean bias and the monthly RMSE of each half of `held_back`, in % of the measured."""
    rows = []
    for (quantity, half), group in months.groupby(["quantity", "half"], sort=False):
        row = {
            "quantity": quantity,
            "half": half,
            "months": len(group),
            "days": group["days"].sum(),
        }
        for name in ("before", "after"):
            error = (group[name] - group["measured"]) / group["measured"].mean()
            row[f"mbe_{name}_pct"] = 100 * error.mean()
            row[f"rmse_{name}_pct"] = 100 * np.sqrt((error**2).mean())
        rows.append(row)
    return pd.DataFrame(rows)


@dataclass(frozen=True)
class _Regression:
    """One quantity's predictors on every day of the series, and their coefficients."""

    predictors: pd.DataFrame
    coefficients: np.ndarray

    @classmethod
    def fit(cls, days: pd.DataFrame, measured: pd.Series) -> "_Regression":
        """Newton's method on the posterior, with the dispersion estimated at each step."""
        predictors = _predictors(days, str(measured.name), measured.index)
        design = predictors.loc[measured.index].to_numpy()
        series, truth = days.loc[measured.index, measured.name].to_numpy(), measured.to_numpy()
        prior_sd = _PRIOR_SD.copy()
        # A seasonal cycle fitted to some months swings freely in the others.
        prior_sd[-4:] *= pd.DatetimeIndex(measured.index).month.nunique() / 12
        b = np.zeros(len(prior_sd))
        b[0] = np.log(max(truth.sum(), 1e-9) / max(series.sum(), 1e-9))
        for _ in range(_NEWTON_STEPS):
            mean = series * np.exp(design @ b)
            dispersion = _DAYS_ALIKE * ((truth - mean) ** 2).sum() / max(mean.sum(), 1e-9)
            penalty = max(dispersion, 1e-6) / prior_sd**2
            gradient = design.T @ (truth - mean) - penalty * b
            step = np.linalg.solve((design.T * mean) @ design + np.diag(penalty), gradient)
            b += step / max(1, 2 * np.abs(step).max())  # a long step can overshoot
        return cls(predictors, b)

    @property
    def factors(self) -> pd.Series:
        return np.exp(self.predictors @ self.coefficients)


def _predictors(days: pd.DataFrame, quantity: str, measured_days: pd.Index) -> pd.DataFrame:
    """The terms of the module's equation."""
    (other,) = set(QUANTITIES) - {quantity}
    k, j = (_sky_index(days, name, measured_days) for name in (quantity, other))
    angle = 2 * np.pi * pd.DatetimeIndex(days.index).day_of_year.to_numpy() / TROPICAL_YEAR
    waves = [wave(n * angle) for n in (1, 2) for wave in (np.cos, np.sin)]
    return pd.DataFrame(np.column_stack([np.ones(len(k)), k, k**2, j, *waves]), days.index)


def _sky_index(days: pd.DataFrame, quantity: str, measured_days: pd.Index) -> pd.Series:
    """k, held within the range that the campaign saw. An incomplete day counts as a usual one."""
    index = np.sqrt(days[quantity].clip(lower=0) / days["extraterrestrial"].clip(lower=0.1))
    seen = index.loc[measured_days]
    index = index.clip(*seen.quantile([0.02, 0.98]))
    return ((index - seen.mean()) / max(seen.std(), 0.02)).fillna(0)


def _scaled(hours: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """Each hour times its day's factors, but raised no further than the sky allows."""
    factors = factors.loc[hours["day"]].set_axis(hours.index)
    most_ghi = np.maximum(hours["ghi"], _MOST_CLEARNESS * hours["extraterrestrial"])
    ghi = np.minimum(hours["ghi"] * factors["ghi"], most_ghi)
    most_dni = np.maximum(hours["dni"], _MOST_TRANSMITTANCE * hours["normal"])
    dni = np.minimum(hours["dni"] * factors["dni"], most_dni)
    dni = np.minimum(dni, _MOST_CLEARNESS * ghi / hours["cos_zenith"].clip(lower=1e-3))
    return hours.assign(ghi=ghi, dni=dni, dhi=ghi - dni * hours["cos_zenith"])
