"""Bids, Hedges, ValueFunctions and Sweep, through the real server."""

import json

import pytest
from harness import ROOT, refusal

REQUEST = json.loads((ROOT / "examples/battery-day.json").read_text())


def with_storage(**fields):
    return REQUEST | {"storages": [REQUEST["storages"][0] | fields]}


def test_decide_follows_the_bid_curve(server):
    asked = {
        "valuation_id": server.api.train(REQUEST)["id"],
        "period": 12,
        "state": {"levels_mwh": [10]},
    }
    bids = server.api.Bids(asked)
    assert bids["monotone"]
    assert bids["buy_below_price"] < bids["sell_above_price"]
    for point in bids["points"]:
        decision = server.api.Decide(asked | {"observation": {"price": point["price"]}})
        assert decision["spot_trade_mwh"] == pytest.approx(point["spot_trade_mwh"])
    assert refusal("INVALID_ARGUMENT", server.api.Bids, asked | {"period": 25}).startswith("period")


def test_the_total_delta_is_the_price_of_a_shifted_curve(server):
    request = with_storage(initial_mwh=10) | {"solver": {"relative_gap": 1e-6}}
    hedges = server.api.Hedges({"valuation_id": server.api.train(request)["id"]})

    def price(shift):
        model = request["market"]["spot"]["mean_reverting"]
        shifted = model | {"expected_prices": [p + shift for p in model["expected_prices"]]}
        market = {"spot": {"mean_reverting": shifted}}
        return server.api.Value(request | {"market": market})["indifference_price"]

    assert hedges["total"]["delta_mwh"] == pytest.approx((price(1) - price(-1)) / 2, abs=0.01)
    assert [day["label"] for day in hedges["days"]] == ["2025-04-07"]
    assert len(hedges["periods"]) == 24
    derivatives = {entry["parameter"]: entry["derivative"] for entry in hedges["sensitivities"]}
    assert list(derivatives) == ["volatility", "mean_reversion", "capacity_mwh", "power_mw"]
    assert min(derivatives["volatility"], derivatives["capacity_mwh"], derivatives["power_mw"]) > 0


def test_value_functions_hold_the_marginal_value_that_decide_gives(server):
    asked = {"valuation_id": server.api.train(REQUEST)["id"]}
    decision = server.api.Decide(
        asked | {"period": 9, "state": {"levels_mwh": [12]}, "observation": {"node": 3}}
    )["storages"][0]
    (curve,) = server.api.ValueFunctions(
        asked | {"periods": [9], "nodes": [3], "levels_mwh": [decision["level_mwh"]]}
    )["curves"]
    assert curve["marginal_values_per_mwh"] == [pytest.approx(decision["marginal_value_per_mwh"])]
    curves = server.api.ValueFunctions(asked)["curves"]
    assert sum(curve["probability"] for curve in curves) == pytest.approx(3)


def test_a_sweep_streams_what_value_answers(server):
    axes = [{"parameter": "capacity_mwh", "values": [-1, 10, 30]}]
    points = sorted(server.api.Sweep({"request": REQUEST, "axes": axes}), key=lambda p: p["index"])
    assert points[0]["error"].startswith("storages[0].capacity_mwh")
    assert len(points) == points[0]["total_points"] == 3
    for point in points[1:]:
        alone = server.api.Value(with_storage(capacity_mwh=point["values"][0]))
        assert point["result"]["indifference_price"] == alone["indifference_price"]
    assert refusal("INVALID_ARGUMENT", server.api.Sweep, {"axes": axes}).startswith("request")
