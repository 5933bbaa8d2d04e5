"""Calibrate and Backtest, on simulated prices whose law is known."""

import csv
import datetime as dt
import math
import random
import statistics

import pytest
from harness import ROOT, refusal

START = dt.datetime(2023, 1, 2, tzinfo=dt.UTC)  # A Monday.
BATTERY = {
    "capacity_mwh": 20,
    "charge_mw": 10,
    "discharge_mw": 10,
    "charge_efficiency": 0.9,
    "discharge_cost_per_mwh": 2,
}
EXAMPLES = ROOT / "examples"


def at(hours):
    return (START + dt.timedelta(hours=hours)).isoformat().replace("+00:00", "Z")


def pattern(hours):
    return 60 + 25 * math.sin(2 * math.pi * hours / 24) - 12 * (hours // 24 % 7 > 4)


def simulated(days, reversion=0.2, volatility=4.0, per_hour=1, seed=1):
    draw = random.Random(seed)
    deviation, prices = 0, []
    for step in range(24 * days * per_hour):
        deviation = (1 - reversion) * deviation + draw.gauss(0, volatility)
        prices.append(pattern(step / per_hour) + deviation)
    return prices


def history(prices, seconds=3600):
    return {"step": f"{seconds}s", "segments": [{"start": at(0), "prices": prices}]}


def forward_curve(response):
    return response["spot"]["mean_reverting"]["expected_prices"]


@pytest.mark.parametrize("transform", ["IDENTITY", "LOGARITHM"])
def test_the_papers_method_recovers_known_parameters(server, transform):
    unit = 1 if transform == "IDENTITY" else 20
    prices = [p if unit == 1 else math.exp(p / unit) for p in simulated(728)]
    calibration = {"method": "PAPER", "transform": transform}
    fit = server.api.Calibrate({"history": history(prices), "calibration": calibration})
    model, diagnostics = fit["model"], fit["diagnostics"]
    # About three standard errors, and the little that the averages absorb.
    assert model["mean_reversion"] == pytest.approx(0.2, abs=0.02)
    assert model["volatility"] * unit == pytest.approx(4, rel=0.02)
    daily = [25 * math.sin(2 * math.pi * hour / 24) / unit for hour in range(24)]
    assert model["daily_pattern"] == pytest.approx(daily, abs=0.8 / unit)
    assert (model["weekly_pattern"][1] - model["weekly_pattern"][6]) * unit == pytest.approx(
        12, abs=1.5
    )
    assert diagnostics["deviation_autocorrelation"][:2] == pytest.approx([0.8, 0.64], abs=0.03)
    assert max(map(abs, diagnostics["residual_autocorrelation"])) < 0.04
    assert abs(diagnostics["residual_excess_kurtosis"]) < 0.15
    for bar in diagnostics["residual_histogram"]:
        assert abs(bar["count"] - bar["normal_count"]) < 4 * math.sqrt(bar["normal_count"]) + 2


@pytest.mark.parametrize("per_hour", [1, 4])
def test_the_default_method_recovers_known_parameters(server, per_hour):
    prices = simulated(182, per_hour=per_hour)
    fit = server.api.Calibrate({"history": history(prices, 3600 // per_hour)})
    assert fit["model"]["mean_reversion"] == pytest.approx(0.2, abs=0.04)
    assert fit["model"]["volatility"] == pytest.approx(4, rel=0.06)
    assert fit["horizon"]["start"] == at(182 * 24)
    assert fit["horizon"]["periods"] == 720 * per_hour
    errors = [abs(price - pattern(i / per_hour)) for i, price in enumerate(forward_curve(fit))]
    assert statistics.mean(errors) < 2  # A deviation's own mean size is 5.3.


def test_the_default_method_starts_from_the_latest_prices(server):
    prices = simulated(56, reversion=0.05, volatility=2)
    calm = forward_curve(server.api.Calibrate({"history": history(prices)}))
    raised = prices[:-6] + [price + 30 for price in prices[-6:]]
    curve = forward_curve(server.api.Calibrate({"history": history(raised)}))
    assert 15 < curve[0] - calm[0] < 35
    assert abs(curve[-1] - calm[-1]) < 2


def test_negative_prices_change_the_papers_transform_with_a_warning(server):
    prices = [price + 50 for price in simulated(28)]
    request = {"history": history(prices), "calibration": {"method": "PAPER"}}
    assert server.api.Calibrate(request)["model"]["transform"] == "LOGARITHM"
    prices[40] = -5
    fit = server.api.Calibrate(request)
    assert fit["model"]["transform"] == "IDENTITY"
    assert any("IDENTITY" in warning for warning in fit["warnings"])
    request["calibration"]["transform"] = "LOGARITHM"
    assert server.api.Calibrate(request)["diagnostics"]["prices_left_out"] == 1


@pytest.mark.parametrize("method", ["ADAPTIVE", "PAPER"])
def test_constant_prices_give_a_constant_market(server, method):
    fit = server.api.Calibrate({"history": history([40] * 240), "calibration": {"method": method}})
    assert forward_curve(fit) == pytest.approx([40] * 720)
    assert fit["model"]["volatility"] == pytest.approx(0, abs=1e-9)


def test_a_saved_model_applies_to_other_periods_and_to_a_forward_curve(server):
    fit = server.api.Calibrate({"history": history(simulated(56))})
    hourly = forward_curve(fit)

    def apply(**fields):
        return server.api.Calibrate({"model": fit["model"], **fields})

    assert apply()["spot"] == fit["spot"]
    assert forward_curve(apply(horizon={"period": "900s", "periods": 8})) == pytest.approx(
        [hourly[0]] * 4 + [hourly[1]] * 4
    )
    daily = apply(horizon={"start": at(57 * 24), "period": "86400s", "periods": 2})
    assert forward_curve(daily) == pytest.approx(
        [statistics.mean(hourly[24:48]), statistics.mean(hourly[48:72])]
    )
    # The mean of 24 values of an autoregression, against one of them.
    persistence = 1 - fit["model"]["mean_reversion"]
    ratio = math.sqrt(sum(persistence ** abs(i - j) for i in range(24) for j in range(24))) / 24
    assert daily["spot"]["mean_reverting"]["deviation_scale"] == pytest.approx([ratio] * 2)
    assert forward_curve(apply(expected_prices=[10, 20, 30])) == [10, 20, 30]


@pytest.mark.parametrize(
    ("request_", "path"),
    [
        ({}, "history"),
        ({"history": history([1] * 30)}, "history"),
        ({"history": history([1] * 99, 7000)}, "history.step"),
        ({"history": history([1, "NaN"] * 50)}, "history.segments[0].prices[1]"),
        (
            {"history": {"step": "3600s", "segments": history([1] * 99)["segments"] * 2}},
            "history.segments[1].start",
        ),
        (
            {"history": history([1] * 99), "horizon": {"periods": 3}, "expected_prices": [1]},
            "expected_prices",
        ),
        (
            {"model": {"step": "3600s", "history_end": at(0), "transform": "IDENTITY"}},
            "model.annual_pattern",
        ),
    ],
)
def test_calibrate_names_the_field_that_it_refuses(server, request_, path):
    assert refusal("INVALID_ARGUMENT", server.api.Calibrate, request_).startswith(f"{path}: ")


def test_a_saved_model_gives_the_same_price_as_its_files(storval, server):
    value = ["value", EXAMPLES / "battery.json"]
    files = EXAMPLES / "prices.csv"
    price = storval.json(*value, "--prices", files)["indifference_price"]
    storval("calibrate", files, "--time-zone", "Europe/Berlin", "--output", "model.json")
    assert price > 0
    remote = storval.json(*value, "--model", "model.json", "--server", server.address)
    assert remote["indifference_price"] == pytest.approx(price, rel=1e-12)


def backtest(server, prices, site=None, seconds=3600, first_day=14, **fields):
    return server.api.Backtest(
        {
            "request": {"storages": [BATTERY], **(site or {})},
            "history": history(prices, seconds),
            "start": at(24 * first_day),
            "include_dispatch": True,
            **fields,
        }
    )


@pytest.mark.parametrize(
    ("method", "transform", "per_hour"),
    [("ADAPTIVE", "IDENTITY", 1), ("ADAPTIVE", "ASINH", 4), ("PAPER", "TRANSFORM_UNSPECIFIED", 1)],
)
def test_later_prices_change_no_earlier_decision(server, method, transform, per_hour):
    prices = simulated(35, per_hour=per_hour)
    first, cut = 27 * 24 * per_hour, (29 * 24 + 13) * per_hour + 1
    changed = prices[:cut] + [200 - 3 * price for price in prices[cut:]]
    settings = {"calibration": {"method": method, "transform": transform}, "first_day": 27}
    a, b = (backtest(server, p, seconds=3600 // per_hour, **settings) for p in (prices, changed))
    assert a["dispatch"][: cut - first] == b["dispatch"][: cut - first]
    assert (
        a["dispatch"][cut - first]["expected_price"] == b["dispatch"][cut - first]["expected_price"]
    )
    assert a["months"][0]["predicted_profit"] == b["months"][0]["predicted_profit"]
    assert [p["level_mwh"] for p in a["dispatch"]] != [p["level_mwh"] for p in b["dispatch"]]


def test_dispatch_is_feasible_and_the_cash_adds_up(server):
    prices = simulated(35)
    battery = BATTERY | {"initial_mwh": 5, "final_min_mwh": 12, "final_value_per_mwh": 30}
    site = {"storages": [battery], "market": {"buy_fee_per_mwh": 1}}
    result = backtest(server, prices, site)
    level, cash = 5, 0
    for period, price in zip(result["dispatch"], prices[14 * 24 :], strict=True):
        bought = period["charge_mwh"] - period["discharge_mwh"]
        level += 0.9 * period["charge_mwh"] - period["discharge_mwh"]
        cash -= price * bought + max(bought, 0) + 2 * period["discharge_mwh"]
        assert period["level_mwh"] == pytest.approx(level, abs=1e-6)
        assert -1e-6 <= level <= 20 + 1e-6
        assert period["charge_mwh"] + period["discharge_mwh"] <= 10 + 1e-6
    assert level >= 12 - 1e-6
    assert result["profit"] == pytest.approx(cash + 30 * level)
    assert [month["month"] for month in result["months"]] == ["2023-01", "2023-02"]
    assert sum(month["profit"] for month in result["months"]) == pytest.approx(result["profit"])
    assert result["predicted_profit"] == pytest.approx(result["profit"], rel=0.1)
    site["market"]["spot"] = {"known_prices": {"prices": prices[14 * 24 :]}}
    best = server.api.Value(site | {"horizon": result["horizon"]})["indifference_price"]
    assert result["perfect_foresight_profit"] == pytest.approx(best)
    assert result["rule_of_thumb_profit"] < result["profit"] < best


def test_every_way_earns_the_same_on_days_that_repeat(server):
    day = [10] * 4 + [30] * 12 + [100] * 4 + [30] * 4
    result = backtest(server, day * 17)
    earned = 3 * (20 * (100 - 2) - 20 / 0.9 * 10)
    for way in ["profit", "rule_of_thumb_profit", "perfect_foresight_profit", "predicted_profit"]:
        assert result[way] == pytest.approx(earned), way
    assert result["cycles"] == pytest.approx(3)


def test_the_rest_of_the_site_is_not_counted_as_profit(server):
    prices = simulated(17)
    alone = backtest(server, prices)
    beside = backtest(server, prices, {"agent": {"net_production_mw": [3] * 72}})
    assert beside["profit"] == pytest.approx(alone["profit"], rel=0.01)
    assert beside["perfect_foresight_profit"] == pytest.approx(alone["perfect_foresight_profit"])


def test_a_cycle_limit_holds_on_every_day(server):
    result = backtest(server, simulated(17), {"storages": [BATTERY | {"max_cycles_per_day": 0.5}]})
    for day in range(3):
        released = sum(p["discharge_mwh"] for p in result["dispatch"][24 * day : 24 * day + 24])
        assert released == pytest.approx(10, abs=1e-5)
    assert 0.8 < result["captured_share"] <= 1.001


def test_the_site_rests_in_gaps(server):
    prices = simulated(17)
    segments = [
        {"start": at(0), "prices": prices[:360]},
        {"start": at(380), "prices": prices[380:]},
    ]
    result = backtest(server, prices, history={"step": "3600s", "segments": segments})
    rested = [p for p in result["dispatch"] if "price" not in p]
    assert len(rested) == 20
    assert all(p["charge_mwh"] == p["discharge_mwh"] == p["profit"] == 0 for p in rested)
    assert any("20 periods" in warning for warning in result["warnings"])


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"first_day": 0}, "start"),
        ({"first_day": 1}, "start"),
        ({"end": at(24)}, "end"),
        ({"look_ahead": "-1s"}, "look_ahead"),
        ({"site": {"market": {"day_ahead": {"limit_mw": 1}}}}, "request.market.day_ahead"),
        ({"site": {"storages": [{"capacity_mwh": -1}]}}, "request.storages[0].capacity_mwh"),
    ],
)
def test_backtest_names_the_field_that_it_refuses(server, fields, path):
    message = refusal("INVALID_ARGUMENT", backtest, server, simulated(16), **fields)
    assert message.startswith(f"{path}: ")


def test_the_command_takes_local_dates_and_writes_the_dispatch(storval):
    result = storval.json(
        *["backtest", EXAMPLES / "battery.json", "--prices", EXAMPLES / "prices.csv"],
        *["--from", "2025-03-29", "--to", "2025-03-31", "--dispatch", "out.csv"],
    )
    rows = list(csv.DictReader((storval.folder / "out.csv").read_text().splitlines()))
    assert (rows[0]["time"], len(rows)) == ("2025-03-29T00:00:00+01:00", 47)
    assert sum(float(row["profit"]) for row in rows) == pytest.approx(result["profit"])


def test_the_default_beats_the_rule_of_thumb_on_german_prices(storval, shared):
    files = [shared / f"prices/clean/de-{year}.csv" for year in (2023, 2024)]
    result = storval.json(
        "backtest", shared / "cases/battery.json", "--prices", *files, "--from", "2024-01-01"
    )
    assert result["perfect_foresight_profit"] == pytest.approx(801_096, abs=1)
    assert result["captured_share"] > result["rule_of_thumb_share"] + 0.01
