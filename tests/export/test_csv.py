import csv

import pandas as pd
import pytest

from diffmap.export.csv import file_stems, read_table, write_table

NAMES = ["=SUM(A1)", "+1", "-x", "@a", "'=b", "007", "NA", "<script>", "../x", "臺南", 'a,"b"\nc']


def test_names_stay_text_and_come_back_as_they_were(tmp_path):
    write_table(pd.DataFrame({"station": NAMES, "value": -1.5}), tmp_path / "t.csv")
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not any(row["station"].startswith(tuple("=+-@")) for row in rows)
    assert {row["value"] for row in rows} == {"-1.5"}
    assert read_table(tmp_path / "t.csv")["station"].tolist() == NAMES


def test_file_stems_are_safe_and_distinct():
    stems = file_stems([*NAMES, "..", "", "CON", "a/b", "a_b", "Abc", "abc", "x" * 300])
    assert len({stem.casefold() for stem in stems.values()}) == len(stems)
    assert not any(set(stem) & set('/\\<>:"\n') or stem[0] in ".-" for stem in stems.values())
    assert max(map(len, stems.values())) < 80
    assert (stems["007"], stems["臺南"], stems["a_b"]) == ("007", "臺南", "a_b")
    assert stems["CON"].startswith("_")


@pytest.mark.filterwarnings("error")
def test_empty_text_stays_text_and_an_empty_number_is_missing(tmp_path):
    (tmp_path / "t.csv").write_text("station,name,advice,gain\n01,,,\n02,Hill,,1\n")
    table = read_table(tmp_path / "t.csv")
    assert (table["name"].tolist(), table["advice"].tolist()) == (["", "Hill"], ["", ""])
    assert table["gain"].isna().tolist() == [True, False]
