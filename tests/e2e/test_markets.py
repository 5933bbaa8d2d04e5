"""The chosen discretisation against closed forms, and what Value warns of."""

import json
import math
from statistics import NormalDist

import pytest
from harness import ROOT, refusal

UNIT_STORAGE = {"capacity_mwh": 1, "charge_mw": 1, "discharge_mw": 1}
AVERSE = {"exponential": {"risk_aversion": 1e-4}}


def request_for(periods, storage=UNIT_STORAGE, level=50, **model):
    model = {"transform": "IDENTITY", "mean": [level] * periods, **model}
    return {
        "horizon": {"start": "2025-01-06T00:00:00Z", "period": "3600s", "periods": periods},
        "storages": [storage],
        "market": {"spot": {"mean_reverting": model}},
    }


def paper_request():
    return json.loads((ROOT / "client/report/assets/paper.json").read_text())


def variance_at(period, reversion, volatility):
    return volatility**2 * sum((1 - reversion) ** (2 * i) for i in range(period))


def holding_gain(periods, *factors):
    """UNIT_STORAGE is full exactly while the price, far above 0, is expected to rise."""
    rises = (
        sum(reversion**2 * variance_at(t, reversion, sigma) for reversion, sigma in factors)
        for t in range(1, periods)
    )
    return sum(math.sqrt(variance / (2 * math.pi)) for variance in rises)


def warned(result, part):
    return any(part in warning for warning in result["warnings"])


@pytest.mark.parametrize("reversion", [0.01, 0.1, 0.46, 1])
def test_the_default_is_within_a_quarter_percent_at_any_persistence(server, reversion):
    result = server.api.Value(request_for(100, level=500, mean_reversion=reversion, volatility=3))
    assert result["indifference_price"] == pytest.approx(
        holding_gain(100, (reversion, 3)), rel=0.0025
    )
    assert result["discretization"]["method"] == "MOMENT_MATCHING"
    assert result["intrinsic_value"] == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("aversion", [0.01, 0.1, 0.4])
def test_the_default_reaches_the_tail_that_risk_aversion_weighs(server, aversion):
    full = {**UNIT_STORAGE, "initial_mwh": 1}
    request = request_for(1, full, level=150, mean_reversion=0.5, volatility=10)
    request["agent"] = {"utility": {"exponential": {"risk_aversion": aversion}}}
    price = server.api.Value(request)["indifference_price"]
    assert price == pytest.approx(150 - aversion * 100 / 2, rel=0.0025)


def test_the_default_prices_the_papers_process(server):
    request = paper_request()
    del request["discretization"], request["solver"]
    result = server.api.Value(request)
    assert result["indifference_price"] == pytest.approx(224.575132, rel=0.0025)
    assert 0 < result["discretization_error"] < 0.0025 * 224.575132
    assert result["warnings"] == []
    again = server.api.Value({**request, "discretization": result["discretization"]})
    assert again["indifference_price"] == result["indifference_price"]


def test_a_model_per_hour_serves_quarter_hours(server):
    quick = {"capacity_mwh": 1, "charge_mw": 4, "discharge_mw": 4}
    request = request_for(40, quick, 500, mean_reversion=0.6, volatility=5, step="3600s")
    request["horizon"]["period"] = "900s"
    kept = 0.4**0.25
    volatility = 5 / math.sqrt(sum(kept ** (2 * i) for i in range(4)))
    assert server.api.Value(request)["indifference_price"] == pytest.approx(
        holding_gain(40, (1 - kept, volatility)), rel=0.0025
    )


@pytest.mark.parametrize("quick", [(0.1, 10), (0.3, 10), (0.9, 4)])
@pytest.mark.parametrize("slow", [(0.003, 1), (0.01, 3), (0.4, 8)])
def test_a_slow_factor_is_priced_to_a_quarter_percent(server, quick, slow):
    second = {"mean_reversion": slow[0], "volatility": slow[1]}
    request = request_for(
        24, level=2000, mean_reversion=quick[0], volatility=quick[1], slow_factor=second
    )
    price = server.api.Value(request)["indifference_price"]
    assert price == pytest.approx(holding_gain(24, quick, slow), rel=0.0025)


@pytest.mark.parametrize("correlation", [0, 0.5])
@pytest.mark.parametrize("limit_mw", [10, 10.7])
def test_a_kink_in_random_production_is_priced_to_a_quarter_percent(server, correlation, limit_mw):
    # The price is far above the final value, so it stores only what the connection cannot take.
    storage = {"capacity_mwh": 50, "charge_mw": 50, "final_value_per_mwh": 100}
    production = {"mean_reversion": 1, "volatility_mw": 1, "correlation": correlation}
    request = request_for(1, storage, 500, volatility=10, production_factor=production)
    request["market"]["export_limit_mw"] = limit_mw
    request["agent"] = {"net_production_mw": [10], "curtailable": True}
    room, normal = limit_mw - 10, NormalDist()
    surplus_mwh = normal.pdf(room) - room * (1 - normal.cdf(room))
    price = server.api.Value(request)["indifference_price"]
    assert price == pytest.approx(100 * surplus_mwh, rel=0.0025)


@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_correlated_production_changes_what_stored_energy_is_worth(server, correlation):
    aversion, mean, sigma, sigma_mw = 0.01, 50, 10, 1

    def certainty_equivalent(stored_mwh):
        # Given the price, production is normal; the price is integrated by the midpoint rule.
        total = 0
        for shock in ((i + 0.5) / 100 for i in range(-1000, 1000)):
            price = mean + sigma * shock
            sold = stored_mwh + correlation * sigma_mw * shock
            spread = (aversion * price * sigma_mw) ** 2 * (1 - correlation**2) / 2
            total += NormalDist().pdf(shock) / 100 * math.exp(spread - aversion * price * sold)
        return -math.log(total) / aversion

    held = {"capacity_mwh": 5, "initial_mwh": 5, "final_value_spot_share": 1}
    production = {"mean_reversion": 1, "volatility_mw": sigma_mw, "correlation": correlation}
    request = request_for(1, held, mean, volatility=sigma, production_factor=production)
    request["agent"] = {"utility": {"exponential": {"risk_aversion": aversion}}}
    assert server.api.Value(request)["indifference_price"] == pytest.approx(
        certainty_equivalent(5) - certainty_equivalent(0), rel=0.0025
    )


def test_sddp_gets_nodes_that_were_chosen_on_a_simpler_site(server):
    request = request_for(6, level=500, mean_reversion=0.5, volatility=4)
    request["storages"] = [UNIT_STORAGE, UNIT_STORAGE]
    result = server.api.Value(request)
    assert result["engine"] == "SDDP"
    assert result["discretization"]["nodes"] <= 40
    assert warned(result, "simpler site")
    error = abs(result["indifference_price"] - 2 * holding_gain(6, (0.5, 4)))
    assert error <= 1.5 * result["discretization_error"] + 0.001 * result["indifference_price"]


def test_the_papers_chain_is_called_narrow_only_where_it_is(server):
    assert server.api.Value(paper_request())["warnings"] == []
    request = request_for(100, mean_reversion=0.01, volatility=3)
    request["discretization"] = {"method": "GAUSS_HERMITE", "nodes": 8}
    assert warned(server.api.Value(request), "of the process's variance")


@pytest.mark.parametrize(
    ("transform", "storage", "agent", "unbounded"),
    [
        ("LOGARITHM", {}, {"utility": AVERSE, "net_production_mw": [0, -1, 0]}, True),
        ("LOGARITHM", {"final_min_mwh": 1}, {"utility": AVERSE}, True),
        ("LOGARITHM", {"final_min_mwh": 1, "initial_mwh": 1}, {"utility": AVERSE}, False),
        ("LOGARITHM", {}, {"utility": AVERSE, "net_production_mw": [0, 1, 0]}, False),
        ("LOGARITHM", {}, {"net_production_mw": [0, -1, 0]}, False),
        ("IDENTITY", {}, {"utility": AVERSE, "net_production_mw": [0, -1, 0]}, False),
    ],
)
def test_a_forced_purchase_at_unbounded_prices_is_warned_of(
    server, transform, storage, agent, unbounded
):
    request = request_for(
        3, UNIT_STORAGE | storage, 4, transform=transform, mean_reversion=0.5, volatility=0.2
    )
    assert warned(server.api.Value({**request, "agent": agent}), "minus infinity") == unbounded


def test_stopping_at_a_limit_is_a_result_with_a_warning(server):
    request = paper_request()
    del request["discretization"]
    request["solver"] = {"relative_gap": 1e-9, "time_limit": "0.000001s"}
    result = server.api.Value(request)
    assert result["stop_reason"] == "TIME_LIMIT"
    assert warned(result, "time limit")
    assert result["lower_bound"] < 224.6 < result["upper_bound"]


def test_prices_typed_as_logarithms_are_refused(server):
    request = request_for(3, level=80, transform="LOGARITHM")
    message = refusal("INVALID_ARGUMENT", server.api.Value, request)
    assert message.startswith("market.spot.mean_reverting.mean[0]: is 80")
    assert "expected_prices" in message
