"""Opens pages in headless Chromium, for the tests of reports."""

import contextlib
import shutil

from selenium import webdriver

CHARTS = """
return Object.values(Chart.instances).map((chart) => {
  const pixels = chart.ctx.getImageData(0, 0, chart.canvas.width, chart.canvas.height).data;
  let colored = 0;
  for (let i = 0; i < pixels.length; i += 4) colored += Math.abs(pixels[i] - pixels[i + 2]) > 60;
  const series = chart.data.datasets.map((set) => [set.label, set.data.map((point) => point.y)]);
  return {
    title: chart.canvas.closest("figure").querySelector("figcaption").lastChild.textContent,
    axes: [chart.options.scales.x.title.text, chart.options.scales.y.title.text],
    series: Object.fromEntries(series),
    colored,
  };
});
"""


@contextlib.contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    # The sandbox cannot start as root in a container, and the pages are the tests' own.
    for flag in ("headless", "no-sandbox", "disable-dev-shm-usage", "disable-gpu"):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost")
    options.add_argument("--window-size=1280,1000")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    driver = shutil.which("chromedriver")
    assert driver, "run scripts/tools/chromium"
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def open_report(browser, path):
    """Sees the page load alone and draw every chart, with units. Returns the charts by title."""
    browser.get(path.as_uri())
    return charts_of(browser)


def charts_of(browser):
    """The same checks and charts, as the page stands."""
    charts = browser.execute_script(CHARTS)
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    assert not {"NaN", "undefined", "null"} & set(text_of(browser).replace(",", " ").split())
    for chart in charts:
        assert chart["colored"] > 0, chart["title"]
        assert all(axis.endswith(")") and "undefined" not in axis for axis in chart["axes"]), chart
    return {chart["title"]: chart for chart in charts}


def text_of(browser):
    return browser.execute_script("return document.body.innerText")
