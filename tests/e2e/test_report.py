"""The HTML reports, in a real browser."""

import csv
import json
from datetime import UTC, datetime, timedelta

import pytest
from auction_sites import GERMANY, germany, on_a_chain, with_auction
from browser import charts_of, chromium, open_report, text_of
from harness import ROOT, wait_until
from histories import BIDDER, SPAN, SPOT_TRADER, hours, write_history

EXAMPLES = ROOT / "examples"
PAPER = json.loads((ROOT / "client/report/assets/paper.json").read_text())


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(tmp_path):
    return tmp_path / "page.html"


def test_a_valuation_shows_what_the_service_answered(storval, browser, page):
    data = storval.json("report", PAPER, "--output", page, "--currency", "EUR")
    charts = open_report(browser, page)
    result = storval.json("value", PAPER)
    price, intrinsic = result["indifference_price"], result["intrinsic_value"]
    for amount in (price, result["lower_bound"], intrinsic, price - intrinsic):
        assert f"{amount:.2f}" in text_of(browser)
    assert "Self-discharge\t5 % a day" in text_of(browser)
    bands = data["simulation"]["bands"]
    assert charts["Spot price"]["axes"] == ["Time (UTC)", "Price (EUR/MWh)"]
    assert charts["Spot price"]["series"]["5% to 95%"] == bands["price"]["quantiles"][4]["values"]
    dispatch = charts["The paper's storage: dispatch"]["series"]["mean"]
    assert dispatch == bands["storages"][0]["net_discharge_mw"]["mean"]
    assert sum(charts["Distribution"]["series"]["paths"]) == pytest.approx(100)
    assert charts["By capacity"]["series"]["indifference price"][2] == pytest.approx(price)
    assert charts["Bounds on the price"]["series"]["upper bound"][-1] == result["upper_bound"]
    assert {"Value after period 15", "Marginal value after period 1", "By power"} <= set(charts)


@pytest.mark.parametrize("name", ["battery-day", "factory", "pumped-hydro-week", "two-storages"])
def test_the_examples_have_pages(storval, browser, page, name):
    quickly = ["--paths", 30, "--no-sweeps", "--set", "solver.max_iterations=5"]
    storval("report", EXAMPLES / f"{name}.json", "--output", page, *quickly)
    charts = open_report(browser, page)
    assert "Distribution" in charts
    assert "By capacity" not in charts


def test_a_stored_valuation_without_uncertainty_has_a_page(storval, server, browser, page):
    horizon = {"start": "2025-03-29T23:00:00Z", "period": "3600s", "periods": 600}
    request = {
        "horizon": horizon | {"time_zone": "Europe/Berlin"},
        "storages": [{"capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}],
        "market": {"spot": {"known_prices": {"prices": [t % 50 for t in range(600)]}}},
    }
    stored = server.api.train(request)["id"]
    vary = ["--vary", "charge_efficiency=0.9,1,95"]
    storval("report", stored, "--server", server.address, "--output", page, "--paths", 2, *vary)
    charts = open_report(browser, page)
    assert "from Sun, 30 Mar 2025, 00:00 (Europe/Berlin)" in text_of(browser)
    assert "In the sweep, at charge_efficiency 95: storages[0]" in text_of(browser)
    assert len(charts["Spot price"]["series"]["mean"]) == 168
    browser.find_elements("tag name", "option")[1].click()
    assert browser.execute_script("return Chart.instances[0].data.datasets[0].data[0].y") == 18


def test_text_from_the_request_stays_text(storval, browser, page, tmp_path):
    name = '=1+1 </script><!--<img src=x onerror="document.title=1"> @SCRIPTS@ &amp; Süd'
    request = {**PAPER, "storages": [PAPER["storages"][0] | {"name": name}]}
    request["discretization"] = {"method": "GAUSS_HERMITE", "nodes": 2}
    storval("report", request, "--output", page, "--paths", 50, "--currency", "<b>€")
    assert f"{name}: dispatch" in open_report(browser, page)
    assert browser.title == f"Valuation of {name}"
    assert browser.find_elements("tag name", "img") == []
    assert "of the process's variance" in browser.find_element("class name", "warnings").text

    browser.execute_cdp_cmd(
        "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(tmp_path)}
    )
    browser.find_element("tag name", "button").click()
    download = tmp_path / "spot-price.csv"
    lines = wait_until(lambda: download.exists() and download.read_text("utf-8-sig")).splitlines()
    rows = list(csv.reader(lines))
    assert (rows[0], len(rows)) == (["series", "Time (UTC)", "Price (<b>€/MWh)"], 1 + 5 * 30)
    script = "return csvOf('x', 'y', [{label: arguments[0], points: [{x: 1, y: -2}]}])"
    assert list(csv.reader(browser.execute_script(script, name).splitlines()))[1] == [
        f"'{name}",
        "1",
        "-2",
    ]


POWER = "Power: the reserves on either side of the dispatch"
LEVEL = "Level: the energy and the room that the reserves keep"
ENERGY = "Energy: where it is sold and bought"


def test_a_page_shows_how_the_markets_share_the_profit_and_a_day(storval, browser, page):
    name = '=<img src=x onerror="document.title=1">'
    data = storval.json("report", with_auction(germany(), "afrr_up", name=name), "--output", page)
    charts = open_report(browser, page)
    profits = [market["profit"] for market in data["result"]["markets"]]
    assert charts["Expected profit by market"]["series"]["profit"] == profits
    assert "Price in day_ahead" in charts
    assert f"Auction: {name}" in text_of(browser)
    assert browser.find_elements("tag name", "img") == []
    fcr, up, _, energy = (band["mean"] for band in data["simulation"]["bands"]["auction_mw"])
    midnights = [fcr[t] for t in (0, 24, 49)]
    assert charts[POWER]["series"]["fcr (up)"][0] == pytest.approx(1.25 * sum(midnights) / 3)

    browser.find_elements("tag name", "option")[2].click()  # The day of 25 hours.
    charts = charts_of(browser)
    assert charts[POWER]["series"][name] == pytest.approx(up[24:49])
    assert charts[LEVEL]["series"][name] == pytest.approx([mw / 0.95 for mw in up[24:49]])
    room = [mw * 0.25 * 0.95 for mw in fcr[24:49]]
    assert charts[LEVEL]["series"]["fcr (down)"] == pytest.approx(room)
    assert charts[ENERGY]["series"]["day_ahead (sold)"] == [max(-mw, 0) for mw in energy[24:49]]
    # The reserves fill the power, and never pass it.
    edges = browser.execute_script(
        "return Object.values(Chart.instances).find((c) => c.data.datasets[0].label === "
        "'net discharge').data.datasets.flatMap((set) => set.data.flatMap((p) => p.span ?? []))"
    )
    assert (min(edges), max(edges)) == pytest.approx((-10, 10))


def test_auctions_beside_a_random_spot_price_have_a_page(storval, browser, page):
    request = on_a_chain(germany(periods=4, spot_limit_mw=4)) | {"solver": {"max_iterations": 5}}
    vary = "--vary", "auctions.fcr.limit_mw=0,5"
    storval("report", request, "--output", page, "--paths", 20, *vary)
    charts = open_report(browser, page)
    assert {"Spot price", "Distribution", "By limit of fcr", POWER, LEVEL} <= set(charts)
    assert "spot (bought)" in charts[ENERGY]["series"]


def test_a_year_of_auctions_has_a_small_page_with_each_periods_limits(storval, browser, page):
    header, *week = (EXAMPLES / "germany-prices.csv").read_text().splitlines()
    start = datetime(2024, 12, 31, 23, tzinfo=UTC)
    rows = [f"{start + timedelta(hours=t)},{week[t % 168].split(',', 1)[1]}" for t in range(8760)]
    (storval.folder / "year.csv").write_text("\n".join([header, *rows]))
    available = [0.5 if t == 3 else 1 for t in range(8760)]
    request = GERMANY | {"storages": [GERMANY["storages"][0] | {"availability": available}]}
    storval("report", request, "--known-prices", "year.csv", "--output", page)
    assert page.stat().st_size < 1e6
    open_report(browser, page)
    assert "the mean of 365 days" in text_of(browser)
    browser.find_elements("tag name", "option")[1].click()
    assert charts_of(browser)[POWER]["series"]["limits"] == [10 * a for a in available[:24]]


@pytest.mark.parametrize("method", ["adaptive", "paper"])
def test_a_calibration_has_a_page(storval, browser, page, method):
    prices = [EXAMPLES / "prices.csv", "--method", method]
    fitted = storval.json("calibrate", *prices, "--report", page)
    charts = open_report(browser, page)
    diagnostics = fitted["diagnostics"]
    assert charts["Autocorrelation"]["series"]["shocks"] == diagnostics["residual_autocorrelation"]
    assert charts["Shocks"]["series"]["observed"] == [
        bar["count"] for bar in diagnostics["residual_histogram"]
    ]
    assert "By time of day" in charts


def test_a_backtest_has_a_page(storval, browser, page):
    history = ["--prices", EXAMPLES / "prices.csv", "--from", "2025-02-22", "--to", "2025-03-08"]
    result = storval.json("backtest", EXAMPLES / "battery.json", *history, "--report", page)
    charts = open_report(browser, page)
    assert charts["By month"]["series"]["model"] == [month["profit"] for month in result["months"]]
    assert charts["Accumulated by the model"]["series"]["model"][-1] == pytest.approx(
        result["profit"]
    )


def test_a_long_horizons_page_is_small_and_leads_with_its_doubts(storval, browser, page):
    model = storval.json("calibrate", ROOT / "examples/prices.csv")["model"]
    error = {"low": 0.5, "high": 2}
    model["track_record"] = [{"length": f"{30 * 86400}s", "error": error, "stretches": 9}]
    long = "--set", "horizon.periods=131400", "--set", "discretization.nodes=5", "--paths", 20
    storval("report", ROOT / "examples/battery.json", "--model", model, *long, "--output", page)
    assert page.stat().st_size < 3e6
    open_report(browser, page)
    text = text_of(browser)
    assert text.index("Likely to earn") < text.index("proven for the solver alone")
    for said in "The horizon ends 5475 days", "far outside", "first 8,784 periods", "compounded":
        assert said in text


def test_a_site_without_a_price_has_a_page(storval, browser, page):
    needy = "agent.net_production_mw=" + str([-1] * 23 + [-3]), "market.import_limit_mw=2"
    changes = (word for change in needy for word in ("--set", change))
    storval("report", ROOT / "examples/battery-day.json", *changes, "--output", page)
    assert "Spot price" in open_report(browser, page)
    assert "no indifference price" in text_of(browser)


def test_a_failure_says_why_and_leaves_the_page_as_it_was(storval, page):
    page.write_text("kept")
    assert "--output" in storval.refusal("report", PAPER)
    assert "colour" in storval.refusal("report", PAPER, "--output", page, "--vary", "colour=1,2")
    assert "--paths" in storval.refusal("report", PAPER, "--output", page, "--paths=-1")
    assert page.read_text() == "kept"
    assert "absent" in storval.refusal("report", PAPER, "--output", "absent/page.html")


def test_a_backtest_of_auctions_is_split_by_market(storval, browser, page):
    prices = write_history(storval.folder / "all.csv")
    result = storval.json("backtest", BIDDER, "--prices", prices, *SPAN, "--report", page)
    charts = open_report(browser, page)
    profits = [market["profit"] for market in result["markets"]]
    assert charts["Profit by market"]["series"]["model"] == profits
    by_month = charts["The model's profit by month and market"]["series"]
    assert by_month["afrr_up"] == [pytest.approx(profits[1])]
    assert set(charts["Position in each market"]["series"]) == {"day_ahead", "afrr_up"}


@pytest.mark.parametrize(
    ("site", "options", "fit_chart", "price_chart"),
    [
        (BIDDER, [], "Error in afrr_up", "Price in day_ahead"),
        (
            SPOT_TRADER,
            ["--column", "real_time", "--driver", "day_ahead@13:00"],
            "How often a spike comes",
            "Spot price",
        ),
    ],
)
def test_models_of_days_have_pages(storval, browser, page, site, options, fit_chart, price_chart):
    prices = write_history(storval.folder / "all.csv")
    fit = "--request", site, *options, "--no-model-range", "--output", "model.json"
    storval("calibrate", prices, *fit, "--report", page)
    charts = open_report(browser, page)
    assert fit_chart in charts
    came = next(iter(charts.values()))["series"]["came"]
    assert came[0] in {row["real_time" if options else "day_ahead"] for row in hours()}

    short = "--set", "horizon.periods=48", "--paths", 20, "--no-sweeps"
    storval("report", site, "--model", "model.json", *short, "--output", page)
    assert {price_chart, "Distribution"} <= set(open_report(browser, page))
    assert "known in advance" not in text_of(browser)
