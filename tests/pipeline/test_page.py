"""report.html in headless Chromium."""

import json
import os

import numpy as np
import pandas as pd
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select, WebDriverWait

from pwmf.pipeline.reports import report_finished_runs
from support.pipeline import execute, program, study_of

pytestmark = [pytest.mark.xdist_group("demo"), pytest.mark.slow]

OFFLINE = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--window-size=1300,1000",
)
READ_ROW = """
const canvas = document.getElementById("view");
const row = canvas.getContext("2d").getImageData(0, canvas.height / 2, canvas.width, 1).data;
return Array.from(row).filter((_, index) => index % 4 === 0);
"""


@pytest.fixture
def page(request):
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser")
    service = webdriver.ChromeService(program("chromedriver"))
    for flag in OFFLINE + ("--no-sandbox",) * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    report = request.getfixturevalue("demo")[0] / "report.html"
    with webdriver.Chrome(options, service) as browser:
        browser.get(report.as_uri())
        WebDriverWait(browser, 30).until(lambda _: browser.find_element("id", "right-caption").text)
        yield browser


def test_the_viewer_works_offline_and_without_errors(page):
    def control(name):
        return page.find_element("id", name)

    def row_after(action):
        """Do something that must change the picture, and return its middle row."""
        before = page.execute_script(READ_ROW)
        action()
        WebDriverWait(page, 30).until(lambda _: page.execute_script(READ_ROW) != before)
        return np.array(page.execute_script(READ_ROW))

    def choose(name, text):
        return row_after(lambda: Select(control(name)).select_by_visible_text(text))

    choose("image", "coffee")
    choose("image", "camera")
    choose("noise", "sigma 30, p 0.2")
    choose("left", "clean")
    halves = choose("right", "TriF")
    assert control("right-caption").text.startswith("TriF: ")

    all_right = row_after(lambda: control("split").send_keys(Keys.HOME))
    all_left = row_after(lambda: control("split").send_keys(Keys.END))
    assert np.array_equal(halves[:250], all_left[:250]) and np.array_equal(
        halves[260:], all_right[260:]
    )

    zoomed = choose("zoom", "4\N{MULTIPLICATION SIGN}")
    assert (np.ptp(zoomed[:480].reshape(-1, 32), axis=1) == 0).all(), "a pixel is one flat block"
    row_after(ActionChains(page).drag_and_drop_by_offset(control("view"), 64, 0).perform)
    assert set(row_after(control("error").click)[:-1]) == {128}, "the clean image has no error"

    assert [entry for entry in page.get_log("browser") if entry["level"] == "SEVERE"] == []
    events = [json.loads(entry["message"])["message"] for entry in page.get_log("performance")]
    sent = [e["params"] for e in events if e["method"] == "Network.requestWillBeSent"]
    schemes = {
        e["request"]["url"].partition(":")[0] for e in sent if e["documentURL"].startswith("file")
    }
    assert schemes == {"file", "data"}


def test_a_phone_shows_the_held_out_score_and_readable_panels(page, folder):
    study = study_of(
        "images: [camera, brick]\ncrop: 16\nsigma: [5, 10]\np: 0.2\nscores: psnr\n"
        "methods: [trif, {name: pwmf, sigma_m: [8, 12], sigma_i: {times_rule: [1, 2]}}]"
    )
    execute(study)
    report_finished_runs(results := folder / "results" / "study")
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    page.get((results / "report.html").as_uri())
    assert page.execute_script("return document.documentElement.scrollWidth") == 390
    for table in page.find_elements("css selector", "#answer table"):
        assert table.rect["x"] + table.rect["width"] <= 390 and "PSNR" in table.text
    assert "Held-out" in page.find_element("id", "best").text
    panels = page.find_elements("css selector", "#figure-curves-2-pwmf .row img")
    assert len(panels) == 2 and all(panel.rect["width"] > 340 for panel in panels)
    assert not page.find_element("css selector", "[id^=figure-heatmap]").is_displayed()


@pytest.mark.parametrize(
    ("table", "file", "column", "parameter"),
    [
        ("table4", "scores/trif/sigma10_p0.2.csv", "psnr", "sigma_j=50"),
        ("table1", "similarity.csv", "ds", "patch_size=7"),
        ("table8", "timing.csv", "seconds", "passes=2"),
    ],
)
def test_a_cell_opens_with_the_keyboard_on_a_phone(page, demo, table, file, column, parameter):
    phone = {"width": 390, "height": 800, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    cell = page.find_element("css selector", f"#{table} .cell")
    origin = page.find_element("id", cell.get_attribute("popovertarget"))
    assert not origin.is_displayed()
    cell.send_keys(Keys.ENTER)
    assert origin.rect["x"] >= 0 and origin.rect["x"] + origin.rect["width"] <= 390
    assert parameter in origin.text
    command = origin.find_element("tag name", "code").text
    assert command.startswith(f"pwmf run demo results/demo/{file} --force")
    assert command.endswith("--config seeds=2 demo_crop=64")
    shown = [float(cell.text) for cell in origin.find_elements("css selector", "td:nth-child(2)")]
    mean = float(cell.text.split()[0])
    last_digit = 10.0 ** -len(cell.text.split()[0].partition(".")[2])
    assert len(shown) == 2 and np.mean(shown) == pytest.approx(mean, abs=last_digit)
    assert column in pd.read_csv(demo[0] / file)
    page.switch_to.active_element.send_keys(Keys.ESCAPE)
    assert not origin.is_displayed() and page.switch_to.active_element == cell
