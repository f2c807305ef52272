"""The report in headless Chromium."""

import os
import re
import shutil
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from diffmap.export.csv import read_table, write_table
from diffmap.export.presentation import write_presentation
from diffmap.export.run.reader import RunFolder
from tests.export.planted import AWKWARD, planted_maps, planted_run

playwright = pytest.importorskip("playwright.sync_api", reason="needs playwright")
expect = playwright.expect


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not found:
        pytest.skip("needs Chromium: install it, or set CHROMIUM to its path")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=found, args=quiet)


@contextmanager
def opened(browser, folder, width=1280):
    """The page, which must raise no error or dialog, ask for no other file and fit the width."""
    page, trouble = browser.new_page(viewport={"width": width, "height": 900}), []
    address = (folder / "report.html").as_uri()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("dialog", lambda dialog: (trouble.append(dialog), dialog.dismiss()))
    local = (address, "data:", "blob:")
    page.on("request", lambda one: one.url.startswith(local) or trouble.append(one.url))
    page.goto(address)
    expect(page.locator("#map")).to_be_visible(timeout=30_000)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not trouble
    page.close()


def point_at(page, row, column, shape=(60, 40)):
    frame = page.locator("#frame")
    box = frame.bounding_box()
    x, y = (column + 0.5) / shape[1] * box["width"], (row + 0.5) / shape[0] * box["height"]
    frame.hover(position={"x": x, "y": y})


def test_it_opens_with_the_answer_its_accuracy_and_the_warnings(browser, presented):
    annual = planted_maps().sel(period="annual")
    with opened(browser, presented) as page:
        summary = page.locator("#summary")
        for words in ("clearest month is January", "Diffuse fraction0.020", "<i>reads</i> low"):
            expect(summary).to_contain_text(words)
        expect(page.locator("#answer td:nth-child(2)")).to_have_text(
            [f"{round(float(annual[name].mean()), -1):,.0f}" for name in ("dni", "ghi")]
            + [f"{annual.diffuse_fraction.mean():.2f}"]
        )
        expect(page.locator(".verdict")).to_contain_text("too little")
        expect(page.locator("#answer")).to_be_in_viewport(ratio=1)
        assert page.inner_text("main").count("Steep land may pass") == 1
        assert not re.search(r"--[a-z]|\.csv|dni_p90", page.inner_text("main"))
        expect(summary.locator("img")).to_be_in_viewport()
        assert (
            page.eval_on_selector_all("figure img", "all => all.map(i => i.naturalWidth > 0)")
            == [True] * 8
        )
        expect(page.locator("#regressions tbody tr").first).to_contain_text("0.0238−0.0588")
        expect(page.locator("#siting")).to_contain_text("at least 1,450 kWh/m²")
        expect(page.locator("#method")).to_contain_text("A & B Survey · CC BY 4.0")
        page.locator("footer").scroll_into_view_if_needed()
        expect(page.locator(".simulated")).to_be_in_viewport()


@pytest.mark.parametrize("width", [1280, 360])
def test_the_pointer_reads_the_chosen_layer_and_month(browser, presented, width):
    cell = planted_maps().isel(y=45, x=28)
    with opened(browser, presented, width) as page:
        point_at(page, 45, 28)
        expect(page.locator("#value")).to_have_text(f"{cell.diffuse_fraction[12]:.3f}")
        expect(page.locator("#place")).to_contain_text(f"{cell.y:.2f}° N, {cell.x:.2f}° E")
        page.select_option("#layer", "ghi")
        page.select_option("#period", "07")
        point_at(page, 45, 28)
        expect(page.locator("#value")).to_have_text(f"{cell.ghi[6]:.0f} kWh/m² a month")
        page.select_option("#layer", "extrapolated")
        point_at(page, 52, 20)
        expect(page.locator("#value")).to_have_text("Far from any station")
        point_at(page, 2, 2)
        expect(page.locator("#value")).to_have_text("No data")


def click_at(page, row, column, shape=(60, 40)):
    box = page.locator("#frame").bounding_box()
    x, y = (column + 0.5) / shape[1] * box["width"], (row + 0.5) / shape[0] * box["height"]
    page.mouse.click(box["x"] + x, box["y"] + y)
    return box["x"] + x, box["y"] + y


def assert_tabulated(page, cell):
    rows = page.locator("#picked tbody tr")
    errors = zip(cell.diffuse_fraction.values, cell.diffuse_fraction_sd.values, strict=True)
    fractions = [f"{value:.3f} ± {sd:.3f}" for value, sd in errors]
    expect(rows.first.locator("td")).to_have_text(["Diffuse fraction", *fractions])
    dni = rows.filter(has_text="DNI").locator("td")
    expect(dni.last).to_have_text(f"{cell.dni[12]:,.0f} ± {cell.dni_sd:.0f}")


def test_the_map_zooms_and_pans_and_a_click_gives_twelve_months_with_errors(browser, presented):
    maps = planted_maps()
    with opened(browser, presented) as page:
        frame = page.locator("#frame")
        page.locator("#window").scroll_into_view_if_needed()
        whole = frame.bounding_box()
        x, y = click_at(page, 40, 26)
        assert_tabulated(page, maps.isel(y=40, x=26))

        page.mouse.wheel(0, -500)
        expect(page.locator("#zoom-out")).to_be_enabled()
        zoomed = frame.bounding_box()
        assert zoomed["width"] == pytest.approx(4 * whole["width"], abs=1)
        assert (y - zoomed["y"]) / zoomed["height"] * 60 == pytest.approx(40.5, abs=0.2)

        page.mouse.down()
        page.mouse.move(x, y - 90, steps=3)
        page.mouse.up()
        assert frame.bounding_box()["y"] == pytest.approx(zoomed["y"] - 90, abs=1)
        assert_tabulated(page, maps.isel(y=40, x=26))  # a drag is no click
        click_at(page, 43, 24)
        assert_tabulated(page, maps.isel(y=43, x=24))

        ruler = page.locator("#ruler")
        km = float(ruler.inner_text().split()[0])
        assert km / ruler.bounding_box()["width"] * zoomed["height"] == pytest.approx(55.6, 0.01)
        page.click("#zoom-all")
        assert frame.bounding_box()["width"] == whole["width"]
        assert page.locator("#outlines").bounding_box()["height"] == pytest.approx(
            0.92 * whole["height"], abs=5
        )
        click_at(page, 2, 2)
        expect(page.locator("#picked")).to_be_hidden()


def test_the_keyboard_zooms_and_picks(browser, presented):
    with opened(browser, presented, 360) as page:
        whole = page.locator("#frame").bounding_box()["width"]
        for key in ("+", "ArrowDown", "ArrowRight", "Enter"):
            page.press("#window", key)
        assert page.locator("#frame").bounding_box()["width"] == pytest.approx(2 * whole, abs=1)
        assert_tabulated(page, planted_maps().isel(y=30, x=20))


def test_the_map_finds_a_coordinate_a_station_a_site_and_the_best_land(browser, presented):
    maps = planted_maps()
    cell, station = maps.isel(y=45, x=28), read_table(presented / "tables/stations.csv").iloc[3]
    site = RunFolder(presented).sites.iloc[0]
    with opened(browser, presented) as page:

        def find(text):
            page.fill("#find", text)
            page.press("#find", "Enter")

        find(f"{cell.x:.4f}°E {cell.y:.4f} n")
        assert_tabulated(page, cell)
        find(station["name"])
        expect(page.locator("#place")).to_contain_text("Station: 臺南 (not used)")
        find("site 1")
        expect(page.locator("#sites b")).to_have_text(["1"])
        expect(page.locator("#place")).to_contain_text("Site 1")
        expect(page.locator("#place")).to_contain_text(f"{site.latitude:.2f}° N")
        find(f"{cell.x:.4f}, {cell.y:.4f}")
        expect(page.locator("#not-found")).to_contain_text("latitude first")
        page.locator("#answer a").nth(1).click()
        expect(page.locator("#value")).to_have_text(re.compile(r"1,8[12]\d kWh/m² a year"))


def test_back_shows_the_map_as_the_reader_left_it(browser, presented):
    with opened(browser, presented) as page:
        page.select_option("#layer", "ghi")
        page.select_option("#period", "07")
        expect(page.locator("#key")).to_contain_text("a month")
        drawn = page.evaluate("document.getElementById('map').toDataURL()")
        page.wait_for_timeout(1200)  # Chromium notes the controls' state a second after a change
        page.goto("data:text/html,elsewhere")
        page.go_back()
        expect(page.locator("#layer")).to_have_value("ghi")
        expect(page.locator("#key")).to_contain_text("a month")
        assert page.evaluate("document.getElementById('map').toDataURL()") == drawn


def test_print_has_dni_and_the_findings_and_cuts_no_table(browser, presented):
    with opened(browser, presented, 690) as page:  # A4 within its margins
        finding = page.locator("#quality td:last-child").first
        expect(finding).to_be_hidden()
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(finding).to_be_visible()
        for title in ("(DNI), annual", "(GHI), annual"):
            expect(page.get_by_alt_text(title)).to_be_visible()
        expect(page.locator("#explore")).to_be_hidden()
        edges = "all => all.map(table => table.getBoundingClientRect().right)"
        assert max(page.eval_on_selector_all("table", edges)) <= 690
        page.evaluate("dispatchEvent(new Event('afterprint'))")
        expect(finding).to_be_hidden()


def test_on_a_phone_wide_tables_keep_their_row_names(browser, presented):
    with opened(browser, presented, 360) as page:
        expect(page.locator(".verdict")).to_be_in_viewport(ratio=1)
        page.press("#window", "Enter")
        expect(page.locator("#picked")).to_be_visible()
        offsets = page.eval_on_selector_all(
            ".scroll",
            """all => all.filter(box => box.scrollWidth > box.clientWidth + 50).map(box => {
                box.scrollLeft = box.scrollWidth;
                const left = (part) => part.getBoundingClientRect().x;
                return left(box.querySelector("td")) - left(box);
            })""",
        )
        assert len(offsets) > 4 and np.abs(offsets).max() <= 1


def test_a_sensor_leads_to_its_picture_and_each_month_has_its_error(browser, tmp_path):
    maps = planted_maps()
    maps["monthly_dni_sd"] = 0.1 * maps.dni
    planted_run(tmp_path, names="ab", maps=maps, layers=["dni", "dni_sd", "monthly_dni_sd"])
    sensors = pd.DataFrame({"station": ["b"], "last_month": "2020-12", "gain": 0.8, "sd": 0.01})
    write_table(sensors.assign(advice="clean it"), tmp_path / "tables/sensors.csv")
    write_table(sensors.assign(year=2020, month=12), tmp_path / "tables/gains.csv")
    (tmp_path / "quality").mkdir()
    Image.new("RGB", (90, 30)).save(tmp_path / "quality/b.png")
    write_presentation(tmp_path)
    with opened(browser, tmp_path) as page:
        page.click("#sensors td a")
        expect(page.get_by_alt_text("The record of b")).to_be_in_viewport()
        page.press("#window", "Enter")
        july = float(maps.dni[6, 30, 20])
        expect(page.locator("#picked td").nth(7)).to_have_text(f"{july:.0f} ± {july / 10:.1f}")


def test_users_text_stays_text(browser, presented):
    with opened(browser, presented) as page:
        first = page.locator("#stations table").first.locator("td:first-child")
        assert first.all_text_contents() == list(AWKWARD)
        expect(page.locator("h1")).to_have_text("<b>臺灣</b> & $a_{$ (simulated data)")
        expect(page.locator("#quality td:last-child").first).to_have_text("reads 20 % low </td>")
        page.locator("#frame").scroll_into_view_if_needed()
        page.locator("#marks i").first.hover(force=True)
        expect(page.locator("#place")).to_contain_text(f"Station: {AWKWARD[0]}")


def test_published_maps_need_no_stations(browser, tmp_path):
    maps = planted_maps(cell=1000, crs="EPSG:3826", corner=(230_000, 2_600_000))
    layers = ["diffuse_fraction"]
    planted_run(tmp_path, names=(), maps=maps, layers=layers, method="published", accuracy="8-17%")
    write_presentation(tmp_path)
    with opened(browser, tmp_path) as page:
        sections = ["Summary", "Explore", "Months", "Method"]
        assert page.locator("nav a").all_text_contents() == sections
        expect(page.locator("#summary")).to_contain_text("8-17%")
        assert "simulated" not in page.inner_text("body").lower()
        point_at(page, 30, 19.5)  # on the projection's central meridian
        expect(page.locator("#place")).to_have_text("23.23° N, 121.00° E")
        page.fill("#find", "23.3, 120.9")
        page.press("#find", "Enter")
        expect(page.locator("#place")).to_have_text("23.30° N, 120.90° E")


@pytest.mark.slow
def test_600_stations_on_a_large_rough_map_stay_under_15_mb(browser, tmp_path):
    generator, names = np.random.default_rng(0), [f"A{number:03d}" for number in range(600)]
    maps = planted_maps((880, 880))
    maps = maps * generator.uniform(0.8, 1.2, (880, 880)).astype("float32")
    planted_run(tmp_path, names=names, maps=maps)
    findings = pd.DataFrame({"station": np.repeat(names, 40), "check": "level", "intervals": 99})
    findings = findings.assign(start="2020-01-01T00:00:00Z", end="2020-03-01T00:00:00Z")
    write_table(
        findings.assign(action="excluded", detail="low " * 20), tmp_path / "tables/quality.csv"
    )
    (tmp_path / "quality").mkdir()
    for name in names:
        (tmp_path / "quality" / f"{name}.png").write_bytes(generator.bytes(40_000))
    write_presentation(tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 15e6
    with opened(browser, tmp_path, 390) as page:
        page.fill("#quality input", "a599")
        expect(page.locator("#quality details:visible")).to_have_count(1)
