"""report.html in Chromium, at desktop and phone width."""

import json
import os
import shutil

import pytest
from report_cases import AWKWARD_NAMES, CASES, chart_data

from gridveil.report import write_report

webdriver = pytest.importorskip("selenium.webdriver", reason="the browser tests need selenium, from the test extra")

DESKTOP, PHONE = 1280, 360
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync"
SETTLED = """
const done = arguments[0];
const fits = (box) => box.querySelector(".main-svg")?.width.baseVal.value === box.clientWidth;
const poll = () => ([...document.querySelectorAll(".chart")].every(fits) ? done() : setTimeout(poll, 20));
poll();
"""
DRAWN = """
const visible = (mark) => mark.getBBox().width > 0;
const marks = (box) => [...box.querySelectorAll(".js-line, .js-fill, .point, .hm image")];
const boxes = [...document.querySelectorAll(".chart")];
return boxes.filter((box) => marks(box).some(visible)).map((box) => box.parentNode.id);
"""


@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    driver = shutil.which("chromedriver")
    if not chromium or not driver:
        pytest.skip("the browser tests need chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + ["--no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.get("about:blank")
        yield chrome


def resize(browser, width):
    metrics = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.execute_async_script(SETTLED)


def visit(browser, out, with_agents=False):
    write_report(out, with_agents)
    browser.get("about:blank")
    resize(browser, DESKTOP)
    for log in ("browser", "performance"):
        browser.get_log(log)
    browser.get((out / "report.html").as_uri())
    browser.execute_async_script(SETTLED)


def texts(browser, selector):
    return browser.execute_script(
        "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)", selector
    )


def requests(browser):
    events = (json.loads(entry["message"])["message"] for entry in browser.get_log("performance"))
    urls = (event["params"]["request"]["url"] for event in events if event["method"] == "Network.requestWillBeSent")
    return [url for url in urls if not url.startswith("data:")]


def check_both_widths(browser, out):
    """Every chart is drawn, with no script error, no request and no sideways scroll."""
    for width in (DESKTOP, PHONE):
        resize(browser, width)
        assert browser.execute_script(DRAWN) == list(chart_data(out)["charts"])
        assert browser.execute_script("const e = document.documentElement; return e.scrollWidth - e.clientWidth") == 0
        assert 2 <= len(texts(browser, "section:first-of-type .xtick")) <= width / 50
    assert browser.get_log("browser") == []
    assert requests(browser) == [(out / "report.html").as_uri()]


@pytest.mark.parametrize("case", ["infeasible", "one period", "largest", "estimated", "traced"])
def test_extreme_results_draw_cleanly(case, browser, tmp_path):
    out = CASES[case](tmp_path)
    visit(browser, out)
    check_both_widths(browser, out)


def test_a_full_page_keeps_names_as_text_and_shows_the_chosen_agent(browser, tmp_path):
    out = CASES["awkward"](tmp_path)
    schedule = out / "agents" / "household-ada" / "schedule.csv"
    schedule.write_text(schedule.read_text().replace(",2,2,", ",7,7,"))
    visit(browser, out, with_agents=True)
    assert set(AWKWARD_NAMES) <= set(texts(browser, "#supply .legend li"))
    assert texts(browser, "#generators .ytick") == AWKWARD_NAMES[:3]
    assert "<b>x</b> fuel" in [text.strip() for text in texts(browser, "#costs th")]
    assert "household-<i>bo" in texts(browser, "#agents .ytick") and "household-<i>bo" in texts(browser, "option")
    assert "<u>car</u>" in texts(browser, "#agent .legend li")
    browser.execute_script("Plotly.Fx.hover(document.querySelector('#supply .chart'), {xval: 0})")
    tooltip = [text.partition(" : ")[0] for text in texts(browser, "#supply .hoverlayer .legendtext")]
    assert set(AWKWARD_NAMES) <= set(tooltip)

    peak = "return Math.max(...document.querySelector('#agent .chart').data[0].y)"
    assert browser.execute_script(peak) == 2
    browser.find_element("xpath", "//option[.='household-ada']").click()
    assert browser.execute_script(peak) == 7
    check_both_widths(browser, out)


def test_zooming_into_a_clock_change_shows_the_repeated_hour(browser, tmp_path):
    visit(browser, CASES["clock change"](tmp_path))
    whole_day = texts(browser, "#supply .xtick")
    zoom = "return Plotly.relayout(document.querySelector('#supply .chart'), arguments[0]).then(() => true)"
    browser.execute_script(zoom, {"xaxis.range[0]": 1, "xaxis.range[1]": 4})
    assert texts(browser, "#supply .xtick")[1:] == ["02:00", "02:00", "03:00"]
    browser.execute_script(zoom, {"xaxis.autorange": True})
    assert texts(browser, "#supply .xtick") == whole_day
