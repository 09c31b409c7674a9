"""report.html, in headless Chromium."""

import os
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.common.by import By
from selenium.webdriver.support.ui import Select, WebDriverWait

import boundbench as bb
from boundbench.publish.html import runs as report_runs
from tests.helpers import bowl

CHROMIUM, DRIVER = shutil.which("chromium"), shutil.which("chromedriver")
pytestmark = pytest.mark.skipif(not (CHROMIUM and DRIVER), reason="needs chromium and chromedriver")

ODD = "_a$b^2 & <i>50%</i>"
SCRIPT = "</script><script>document.title='run'</script>"
FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage"""


@pytest.fixture(scope="module")
def path(experiment, tmp_path_factory):
    runs = experiment(
        {
            ODD: [(100, 1, 1.0), (9, 1, 1.0), None, None, 20],
            "spg": [(100, 2, 1.0), (36, 2, 1.0), 5, None, 10],
            SCRIPT: [(None, 3, 1.0)] * 3 + [None, None],
        },
        environments=[{"CPU": "Abacus <2>"}],
        unavailable={"HOLMES": "needs CUTEst"},
    )
    out = tmp_path_factory.mktemp("report")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(report_runs, "PAGE", 4)
        runs.publish(out, drop_unsolved=True)
    # Alone in a folder, as when it is mailed.
    return (out / "report.html").rename(tmp_path_factory.mktemp("mail") / "report.html")


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = CHROMIUM
    for flag in FLAGS.split() + ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture
def page(browser, path):
    browser.get(path.as_uri())
    yield browser
    assert browser.get_log("browser") == []


def find(page, selector):
    return page.find_elements(By.CSS_SELECTOR, selector)


def shown(page, selector):
    script = """return [...document.querySelectorAll(arguments[0])]
        .filter((element) => element.checkVisibility()).map((each) => each.innerText.trim())"""
    return page.execute_script(script, selector)


def test_it_opens_with_the_answer_and_needs_nothing_else(page, path):
    assert shown(page, "#answer p")[0].startswith("spg solved the most: 4 of 4 problems.")
    assert "spg was cheapest on 3 of 4 problems" in shown(page, "#answer li")[0]
    assert f"known for {SCRIPT}" in shown(page, ".note")[0]
    assert re.search("P4.*HOLMES", shown(page, "#dropped")[0], re.DOTALL)
    assert re.search("1e-06.*50,000 iterations.*Abacus <2>", shown(page, "#setting")[0], re.DOTALL)
    assert [image.get_property("naturalWidth") for image in find(page, "img")[:3]] == [1500] * 3
    assert not re.search(r'(src|href)="(?!data:|#)|url\(|https?:', path.read_text(encoding="utf-8"))


def test_names_and_messages_stay_text(page):
    assert shown(page, "#runs thead th") == ["Problem", "n", ODD, "spg", SCRIPT]
    assert set(shown(page, "#failures td:last-child")) == {"x < y & z"}
    assert (len(find(page, "script")), find(page, "i")) == (1, [])


def test_the_best_of_each_row_is_marked_in_each_view(page):
    assert shown(page, "#runs td.best") == ["100", "100", "9", "5"]
    Select(find(page, "#runs select")[0]).select_by_visible_text("function evaluations")
    assert shown(page, "#runs td.best") == ["1", "1", "3"]


def test_sorting_is_by_number_with_failures_last_and_reaches_beyond_the_page(page):
    heading = find(page, "#runs thead button")[2]
    heading.click()
    assert shown(page, "#runs tbody th") == ["P2", "P5", "P1", "P3"]
    heading.click()
    assert shown(page, "#runs .pager span") == ["Showing 4 of 5 rows."]
    find(page, "#runs .pager button")[0].click()
    assert shown(page, "#runs tbody th") == ["P1", "P5", "P2", "P3", "P4"]


def test_filtering(page):
    find(page, "#runs input")[0].send_keys("error")
    assert shown(page, "#runs tbody th") == ["P3", "P4", "P5"]
    find(page, "#failures input")[0].send_keys("SPG p4")
    assert shown(page, "#failures tbody th") == ["P4"]


def test_any_two_solvers_can_be_plotted(page):
    for select, index in zip(find(page, "#duel select"), (0, 1, 0), strict=True):
        Select(select).select_by_index(index)
    assert [title.get_property("textContent") for title in find(page, "#duel rect title")] == [
        "P2: 0.25 times the cost",
        "P1: 1 times the cost",
        "P5: 2 times the cost",
        "P3: only spg solved it",
    ]


def test_it_fits_a_phone(page):
    screen = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    page.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    page.refresh()
    width = page.execute_script("return document.documentElement.scrollWidth")
    hints = WebDriverWait(page, 10).until(lambda _: shown(page, "#runs .scroll-hint"))
    page.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert (width, hints) == (360, ["Scroll sideways for more columns →"])


def test_the_profiles_are_on_the_first_screen(page):
    page.set_window_size(1280, 720)
    assert all(0 < image.rect["y"] < 300 for image in find(page, "#profiles img"))


def test_any_problems_convergence_can_be_plotted_with_repeats(browser, tmp_path):
    runs = [
        replace(bb.solve(bowl(name, centre), solver), repeat=repeat)
        for name, centre in (("near", [0.5, 0.1]), ("far", np.linspace(-0.9, 0.9, 30)))
        for solver in ("a1", "spg")
        for repeat in (0, 1)
    ]
    results = bb.Results(runs)
    browser.get(results.publish(tmp_path, metric="nf", value_tol=1e-3).as_uri())
    before = [line.get_attribute("points") for line in find(browser, "#convergence polyline")]
    Select(find(browser, "#convergence select")[0]).select_by_visible_text("far")
    after = [line.get_attribute("points") for line in find(browser, "#convergence polyline")]
    assert len(before) == len(after) == 2
    assert before != after and "NaN" not in "".join(after)
    assert find(browser, "#profiles img")[1].get_attribute("alt") == "Data profile"
    assert browser.get_log("browser") == []


def test_print_shows_every_cost_and_no_controls(page):
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    page.execute_script("dispatchEvent(new Event('beforeprint'))")
    captions, controls = shown(page, "#runs caption"), shown(page, "nav, input, select")
    page.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
    assert (len(captions), controls, find(page, "details:not([open])")) == (3, [], [])
