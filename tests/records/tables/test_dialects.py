"""Random records, written in random dialects by code that shares nothing with the reader."""

import csv
import gzip
import io
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

from diffmap.records import open_records
from tests.records.samples import places, readings

IDS = ("007", "A12", "0450")
WATTS = {"W/m2": None, "Wh/m2": 3600, "kWh/m2": 3.6e6, "kJ/m2": 1e3, "MJ/m2": 1e6, "J/cm2": 1e4}
DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%Y", "%Y%m%d")
CLOCKS = ("%H:%M", "%H:%M:%S", "%I:%M %p", "%H%M")
HEADERS = {
    "utf-8": ("station", "time", "date", "hour", "ghi"),
    "utf-8-sig": ("Station ID", "Timestamp", "DATE", "Hour", "Global Radiation"),
    "utf-16": ("STATION", "DateTime", "Date", "Time", "GHI"),
    "cp1252": ("Estación", "Fecha y hora", "Fecha", "Hora", "Radiación global"),
    "latin-1": ("Stations_ID", "Zeitstempel", "Datum", "Uhrzeit", "Globalstrahlung"),
    "big5": ("站號", "觀測時間", "日期", "時刻", "全天空日射量"),
}


class Dialect:
    def __init__(self, seed):
        pick = (rng := random.Random(seed)).choice
        self.rng = rng
        self.step = pick([60, 600, 1800, 3600, 3600, 3600, 10800])
        self.units = pick(list(WATTS))
        self.zone = pick(["UTC", "+08:00", "-03:00", "+05:30", "Europe/Berlin", "America/Denver"])
        self.stamp = pick(["start", "end", "middle"] if self.step > 60 else ["start", "end"])
        self.layout = pick(["long", "wide", "files"])
        self.container = pick(["csv", "csv", "csv", "gz", "zip", "xlsx", "parquet"])
        self.encoding = pick(list(HEADERS))
        self.delimiter = pick([",", ";", "\t", "|"])
        self.comma = self.delimiter != "," and self.container[-1] not in "xt" and pick([0, 1])
        self.date, self.clock = pick(DATES), pick(CLOCKS)
        self.stamps = pick(["joined", "split", "split 24", "offset"])
        self.missing = pick(["", "NA", "-999", "-9999.0", "n/a", "--", "NaN", "9999"])
        self.unit_in_header = self.layout != "wide" and pick([0, 1])
        self.titles, self.blanks, self.backwards = (rng.random() < 0.3 for _ in range(3))

    def options(self):
        return {
            "units": None if self.unit_in_header else self.units,
            "timezone": None if self.stamps == "offset" else self.zone,
            "stamp": self.stamp,
            "date_order": "mdy" if self.date[1] == "m" else "dmy",
        }

    def time_cells(self, start):
        lead = {"start": 0, "middle": self.step // 2, "end": self.step}[self.stamp]
        local = (start + pd.Timedelta(seconds=lead)).tz_localize("UTC").tz_convert(self.zone)
        if self.stamps == "offset":
            return [local.isoformat()]
        local = local.tz_localize(None)
        if self.stamps == "split 24" and local == local.normalize() and "p" not in self.clock:
            midnight = local.strftime(self.clock).replace("00", "24", 1)
            return [(local - pd.Timedelta(days=1)).strftime(self.date), midnight]
        cells = [local.strftime(self.date), local.strftime(self.clock)]
        return [" ".join(cells)] if self.stamps == "joined" else cells

    def cell(self, watts):
        if np.isnan(watts):
            return self.missing
        value = watts * self.step / WATTS[self.units] if WATTS[self.units] else watts
        return f"{value:.7f}".replace(".", "," if self.comma else ".")

    def tables(self, truth):
        station, time, date, hour, ghi = HEADERS[self.encoding]
        ghi += f" ({self.units})" * self.unit_in_header
        when = [date, hour] if self.stamps.startswith("split") else [time]
        rows = [(self.time_cells(t), [self.cell(v) for v in row]) for t, row in truth.iterrows()]
        rows = rows[::-1] if self.backwards else rows
        if self.layout == "wide":
            return {"all": [[*when, *IDS], *(t + cells for t, cells in rows)]}
        if self.layout == "long":
            body = [[s, *t, cell] for t, cells in rows for s, cell in zip(IDS, cells, strict=True)]
            return {"all": [[station, *when, ghi], *body]}
        return {
            f"{s}_2021": [[*when, ghi], *([*t, cells[n]] for t, cells in rows)]
            for n, s in enumerate(IDS)
        }

    def save(self, rows, stem):
        if self.container == "parquet":
            return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet(f"{stem}.parquet")
        if self.blanks:
            rows.insert(self.rng.randrange(1, len(rows)), [])
            rows.append([""] * len(rows[0]))
        rows = [["Solar radiation, as exported"], ["Date:", "2022-01-05"], []] * self.titles + rows
        if self.container == "xlsx":
            full = [row + [""] * (len(rows[-1]) - len(row)) for row in rows]
            return pd.DataFrame(full).to_excel(f"{stem}.xlsx", header=False, index=False)
        text = io.StringIO()
        ending, quoting = self.rng.choice(["\n", "\r\n"]), self.rng.choice([0, 0, csv.QUOTE_ALL])
        csv.writer(
            text, delimiter=self.delimiter, lineterminator=ending, quoting=quoting
        ).writerows(rows)
        data = text.getvalue().encode(self.encoding)
        if self.container == "zip":
            with zipfile.ZipFile(f"{stem}.zip", "w", zipfile.ZIP_DEFLATED) as archive:
                return archive.writestr(f"export/{stem.name}.txt", data)
        if self.container == "gz":
            return stem.with_suffix(".csv.gz").write_bytes(gzip.compress(data))
        return stem.with_suffix(".csv").write_bytes(data)


def random_records(seed, step):
    """W/m2 by UTC start, often across a change to or from daylight saving."""
    rng = np.random.default_rng(seed)
    near = rng.choice(["2021-03-28 01:00", "2021-10-31 01:00", "2021-11-07 08:00", "2020-03-01"])
    if step > 3600:  # such a logger follows the wall clock, and has no regular UTC intervals
        near = "2020-03-01"
    starts = pd.date_range(near, periods=150, freq=f"{step}s") - pd.Timedelta(seconds=75 * step)
    values = rng.uniform(0, 1100, (starts.size, len(IDS)))
    return pd.DataFrame(np.where(rng.random(values.shape) < 0.05, np.nan, values), starts, IDS)


@pytest.mark.filterwarnings("error::diffmap.core.errors.DiffmapWarning")
@pytest.mark.parametrize("seed", range(120))
def test_random_records_come_back_from_a_random_dialect(seed, tmp_path):
    dialect = Dialect(seed)
    truth = random_records(seed, dialect.step)
    for name, rows in dialect.tables(truth).items():
        dialect.save(rows, tmp_path / name)

    records = open_records(tmp_path, stations=places(*IDS), **dialect.options())

    assert records.attrs["step"] == dialect.step, vars(dialect)
    records = records.sel(station=list(IDS)).compute(scheduler="sync")
    for number, station in enumerate(IDS):
        found, expected = readings(records, station=number), truth[station].dropna()
        assert list(found.index) == list(expected.index), vars(dialect)
        np.testing.assert_allclose(found, expected, atol=0.01, err_msg=str(vars(dialect)))
