"""Simulate: its statistics, its sources of paths, and the books of every decision."""

import json
import math
import random
import statistics

import pytest
from harness import ROOT, refusal

PAPER = json.loads((ROOT / "client/report/assets/paper.json").read_text())
GROWTH = (1 + PAPER["market"]["annual_interest_rate"]) ** (30 / 365)


def simulator(server, request):
    valuation = server.api.train(request)

    def simulate(**options):
        return server.api.Simulate({"valuation_id": valuation["id"], **options})

    simulate.valuation = valuation
    return simulate


@pytest.fixture(scope="module")
def paper(server):
    return simulator(server, PAPER)


def random_storage(draw, periods):
    capacity = draw.uniform(2, 30)
    storage = {
        "capacity_mwh": capacity,
        "initial_mwh": capacity * draw.uniform(0.3, 1),
        "charge_mw": draw.uniform(3, 10),
        "discharge_mw": draw.uniform(1, 10),
    }
    features = {
        "min_mwh": capacity * 0.1,
        "final_min_mwh": capacity * 0.25,
        "charge_efficiency": draw.uniform(0.7, 1),
        "discharge_efficiency": draw.uniform(0.7, 1),
        "self_discharge_per_day": 0.1,
        "discharge_cost_per_mwh": 3,
        "final_value_per_mwh": 20,
        "final_value_spot_share": 0.4,
        "availability": [draw.choice([0, 0.5, 1, 1]) for _ in range(periods)],
        "inflow_mw": [draw.uniform(0, 2) for _ in range(periods)],
    }
    return storage | {name: value for name, value in features.items() if draw.random() < 0.5}


def random_request(seed):
    """Even seeds suit LEVEL_DP; odd ones have features that need SDDP."""
    draw = random.Random(seed)
    periods = 6
    model = {
        "transform": "IDENTITY",
        "mean": [draw.uniform(-20, 90) for _ in range(periods)],
        "mean_reversion": 0.3,
        "volatility": 15,
    }
    market = {
        "spot": {"mean_reverting": model},
        "annual_interest_rate": draw.choice([0, 0.5]),
        "buy_fee_per_mwh": draw.choice([0, 4]),
        "sell_fee_per_mwh": draw.choice([0, 1]),
    }
    agent = {"initial_cash": 20_000, "utility": {"exponential": {"risk_aversion": 0.001}}}
    if draw.random() < 0.6:
        agent["net_production_mw"] = [draw.uniform(-3, 12) for _ in range(periods)]
        agent["curtailable"] = True
        market |= {"import_limit_mw": 7, "export_limit_mw": 6}
    elif draw.random() < 0.5:
        model["production_factor"] = {
            "mean_reversion": 0.5,
            "volatility_mw": 1,
            "correlation": -0.5,
        }
    storages = [random_storage(draw, periods)]
    if seed % 2:
        storages[0]["max_cycles_per_day"] = 0.6
        if draw.random() < 0.5:
            agent["existing_storages"] = [random_storage(draw, periods)]
        if draw.random() < 0.5:
            market["day_ahead"] = {"block_periods": 2, "limit_mw": 4, "premium_per_mwh": -0.5}
        if draw.random() < 0.3:
            agent["utility"] = {"cvar": {"weight": 0.5, "tail": 0.2}}
    return {
        "horizon": {"start": "2025-01-06T18:00:00Z", "period": "7200s", "periods": periods},
        "storages": storages,
        "market": market,
        "agent": agent,
        "discretization": {"nodes": 3},
        "solver": {"max_iterations": 15},
    }


def check_storage(storage, run, hours, day_periods):
    level = storage["initial_mwh"]
    cycled = 0
    periods = len(run["level_mwh"])
    for t in range(periods):
        charge, discharge, spill = (
            run[f"{flow}_mwh"][t] for flow in ("charge", "discharge", "spill")
        )
        inflow = hours * storage.get("inflow_mw", [0] * periods)[t]
        assert min(charge, discharge, spill, inflow - spill) >= -1e-6
        used = charge / storage["charge_mw"] + discharge / storage["discharge_mw"]
        assert used <= hours * storage.get("availability", [1] * periods)[t] + 1e-6
        released = discharge / storage.get("discharge_efficiency", 1)
        level *= (1 - storage.get("self_discharge_per_day", 0)) ** (hours / 24)
        level += storage.get("charge_efficiency", 1) * charge - released + inflow - spill
        assert run["level_mwh"][t] == pytest.approx(level, abs=1e-5)
        assert storage.get("min_mwh", 0) - 1e-5 <= level <= storage["capacity_mwh"] + 1e-5
        cycled = released + (cycled if t % day_periods else 0)
        usable = storage["capacity_mwh"] - storage.get("min_mwh", 0)
        assert cycled <= storage.get("max_cycles_per_day", math.inf) * usable + 1e-5
    assert level >= storage.get("final_min_mwh", 0) - 1e-5


def check_books(request, path, hours=2):
    market, agent = request["market"], request["agent"]
    runs = list(
        zip(request["storages"] + agent.get("existing_storages", []), path["storages"], strict=True)
    )
    for storage, run in runs:
        check_storage(storage, run, hours, day_periods=3)
    cash = agent["initial_cash"]
    for t, price in enumerate(path["prices"]):
        production, curtailed = hours * path["net_production_mw"][t], path["curtailed_mwh"][t]
        assert -1e-6 <= curtailed <= agent.get("curtailable", 0) * max(production, 0) + 1e-6
        flow = sum(run["charge_mwh"][t] - run["discharge_mwh"][t] for _, run in runs)
        flow += curtailed - production
        assert flow <= hours * market.get("import_limit_mw", math.inf) + 1e-5
        assert -flow <= hours * market.get("export_limit_mw", math.inf) + 1e-5
        ahead = hours * path["committed_mw"][t] if "day_ahead" in market else 0
        assert abs(ahead) <= hours * 4 + 1e-6
        trade = flow - ahead
        assert path["spot_trade_mwh"][t] == pytest.approx(trade, abs=1e-5)
        fee = market["buy_fee_per_mwh"] if trade > 0 else -market["sell_fee_per_mwh"]
        wear = sum(s.get("discharge_cost_per_mwh", 0) * run["discharge_mwh"][t] for s, run in runs)
        income = -trade * (price + fee) - wear - (ahead and ahead * path["committed_prices"][t])
        assert path["cash_flow"][t] == pytest.approx(income, abs=1e-3)
        cash = cash * (1 + market["annual_interest_rate"]) ** (hours / 8760) + income
        assert path["cash"][t] == pytest.approx(cash, abs=1e-2)
    for storage, run in runs:
        worth = storage.get("final_value_spot_share", 0) * path["prices"][-1]
        cash += (worth + storage.get("final_value_per_mwh", 0)) * run["level_mwh"][-1]
    assert path["terminal_wealth"] == pytest.approx(cash, abs=1e-2)


@pytest.mark.parametrize("seed", range(40))
def test_every_decision_is_feasible_and_the_cash_adds_up(server, seed):
    request = random_request(seed)
    simulate = simulator(server, request)
    spikes = [{"prices": [random.Random(t).choice([-500, 0, 4000]) for t in range(6)]}]
    for options in (
        {"path_count": 12},
        {"path_count": 6, "source": "CONTINUOUS"},
        {"path_count": 6, "source": "CONTINUOUS", "rule": "NEAREST_NODE"},
        {"given_paths": spikes},
    ):
        count = options.get("path_count", 1)
        paths = simulate(returned_paths=count, **options)["paths"]
        assert len(paths) == count
        for path in paths:
            check_books(request, path)


@pytest.mark.parametrize("source", ["CHAIN", "CONTINUOUS"])
def test_the_policy_earns_its_price(paper, source):
    wealth = paper(path_count=40_000, source=source)["terminal_wealth"]
    price = paper.valuation["result"]["indifference_price"]
    assert wealth["standard_error"] < 1
    assert wealth["certainty_equivalent"] == pytest.approx(
        price * GROWTH, abs=4 * wealth["standard_error"]
    )


def test_commitments_before_the_first_price_are_made(server):
    request = random_request(0)
    request["market"] |= {"buy_fee_per_mwh": 0, "sell_fee_per_mwh": 0}
    request["market"]["day_ahead"] = {"block_periods": 2, "limit_mw": 4, "premium_per_mwh": -10}
    del request["agent"]["utility"]
    path = simulator(server, request)(path_count=1, returned_paths=1)["paths"][0]
    assert path["committed_mw"] == pytest.approx([4] * 6)
    mean = request["market"]["spot"]["mean_reverting"]["mean"]
    assert path["committed_prices"][0] == pytest.approx(mean[0] - 10)


def test_the_summary_describes_the_outcomes(paper):
    options = {"quantile_probabilities": [0.25, 1], "cvar_tail": 0.1, "histogram_bins": 7}
    wealth = paper(path_count=500, include_outcomes=True, **options)["terminal_wealth"]
    outcomes = sorted(wealth["outcomes"])
    assert wealth["mean"] == pytest.approx(statistics.mean(outcomes))
    assert wealth["standard_error"] == pytest.approx(statistics.stdev(outcomes) / math.sqrt(500))
    assert wealth["cvar"] == pytest.approx(statistics.mean(outcomes[:50]))
    assert [q["value"] for q in wealth["quantiles"]] == pytest.approx(
        [statistics.quantiles(outcomes, method="inclusive")[0], outcomes[-1]]
    )
    edges, counts = wealth["histogram"]["edges"], wealth["histogram"]["counts"]
    assert (edges[0], edges[-1], len(counts), sum(counts)) == (outcomes[0], outcomes[-1], 7, 500)
    assert counts[2] == sum(edges[2] <= outcome < edges[3] for outcome in outcomes)


def test_the_bands_describe_the_paths(paper):
    result = paper(path_count=201, returned_paths=201, include_bands=True)
    prices = [path["prices"][9] for path in result["paths"]]
    runs = [path["storages"][0] for path in result["paths"]]
    bands = result["bands"]
    assert bands["price"]["quantiles"][2]["values"][9] == statistics.median(prices)
    assert bands["storages"][0]["level_mwh"]["mean"][9] == pytest.approx(
        statistics.mean(run["level_mwh"][9] for run in runs)
    )
    assert bands["storages"][0]["net_discharge_mw"]["mean"][9] == pytest.approx(
        statistics.mean(run["discharge_mwh"][9] - run["charge_mwh"][9] for run in runs) / 24
    )


def test_the_continuous_process_has_the_models_moments(server):
    request = random_request(0)
    request["market"] = {"spot": request["market"]["spot"]}
    request["agent"] = {}
    model = request["market"]["spot"]["mean_reverting"]
    model["initial_deviation"] = 30
    model["production_factor"] = {"mean_reversion": 1, "volatility_mw": 2, "correlation": -0.6}
    paths = simulator(server, request)(path_count=3000, returned_paths=3000, source="CONTINUOUS")
    prices = [path["prices"][1] for path in paths["paths"]]
    production = [path["net_production_mw"][1] for path in paths["paths"]]
    assert statistics.mean(prices) == pytest.approx(model["mean"][1] + 30 * 0.49, abs=1.3)
    assert statistics.variance(prices) == pytest.approx(225 * 1.49, rel=0.1)
    assert statistics.covariance(prices, production) == pytest.approx(-0.6 * 15 * 2, abs=3)


def test_given_paths_repeat_drawn_ones_and_agree_with_decide(server, paper):
    drawn = paper(path_count=300, returned_paths=300)["paths"]
    again = paper(given_paths=[{"prices": p["prices"]} for p in drawn], include_outcomes=True)
    assert again["source"] == "GIVEN"
    assert again["terminal_wealth"]["outcomes"] == pytest.approx(
        [path["terminal_wealth"] for path in drawn]
    )
    path = paper(path_count=1, returned_paths=1, source="CONTINUOUS")["paths"][0]
    state = {}
    for period, price in enumerate(path["prices"], 1):
        question = {"period": period, "state": state, "observation": {"price": price}}
        state = server.api.Decide({"valuation_id": paper.valuation["id"], **question})["next_state"]
    assert state["cash"] == pytest.approx(path["terminal_wealth"])


def test_the_nearest_node_rule_trades_as_the_node_does(paper):
    drawn = paper(path_count=20, returned_paths=20)["paths"]
    # The nodes are at least 0.42 apart in logarithms, so these stay nearest to their own.
    moved = [{"prices": [math.exp(0.2) * price for price in path["prices"]]} for path in drawn]

    def trades(paths):
        return [path["spot_trade_mwh"] for path in paths]

    for rule, same in (("NEAREST_NODE", True), ("INTERPOLATE", False)):
        paths = paper(given_paths=moved, returned_paths=20, rule=rule)["paths"]
        assert (trades(paths) == trades(drawn)) == same


def test_a_path_depends_only_on_the_seed_and_its_number(storval, paper):
    def outcomes(*flags):
        return storval.json("simulate", PAPER, "--outcomes", *flags)["terminal_wealth"]["outcomes"]

    many = outcomes("--paths", 11_000, "--threads", 2)
    assert outcomes("--paths", 11_000, "--threads", 1) == many
    assert outcomes("--paths", 3) == many[:3]
    assert outcomes("--paths", 3, "--seed", 1) != many[:3]


VERY_AVERSE = PAPER | {
    "storages": [{"capacity_mwh": 1000, "charge_mw": 8.3, "discharge_mw": 8.3}],
    "agent": {"utility": {"exponential": {"risk_aversion": 0.001}}},
}


@pytest.mark.parametrize("engine", ["LEVEL_DP", "SDDP"])
def test_tilted_paths_find_a_certainty_equivalent_that_plain_ones_miss(server, engine):
    simulate = simulator(server, VERY_AVERSE | {"solver": {"engine": engine}})
    price = simulate.valuation["result"]["indifference_price"]
    wealth = simulate(path_count=2000, include_outcomes=True)["terminal_wealth"]
    plain = -1000 * math.log(statistics.fmean(math.exp(-end / 1000) for end in wealth["outcomes"]))
    assert plain > 1.02 * price * GROWTH
    assert wealth["certainty_equivalent"] == pytest.approx(price * GROWTH, rel=0.002)


def test_a_certainty_equivalent_that_few_paths_decide_is_withheld(server):
    result = simulator(server, VERY_AVERSE)(path_count=10_000, source="CONTINUOUS")
    assert "certainty_equivalent" not in result["terminal_wealth"]
    assert "too few" in result["warnings"][0]


def test_prices_far_from_the_model_are_warned_of(paper):
    assert "outside" in paper(given_paths=[{"prices": [900] * 30}])["warnings"][0]


@pytest.mark.parametrize(
    ("options", "start"),
    [
        ({"path_count": -1}, "path_count: is -1"),
        ({"path_count": 2**31 - 1}, "path_count: is 2147483647"),
        ({"source": "GIVEN"}, "given_paths: is empty"),
        ({"source": "CHAIN", "given_paths": [{}]}, "given_paths: is set"),
        ({"given_paths": [{"prices": [1, 2]}]}, "given_paths[0].prices: has 2 values"),
        ({"given_paths": [{"prices": ["NaN"] * 30}]}, "given_paths[0].prices[0]"),
        ({"quantile_probabilities": [95]}, "quantile_probabilities[0]: is 95"),
        ({"cvar_tail": 0}, "cvar_tail: is 0"),
        ({"histogram_bins": -1}, "histogram_bins"),
        ({"returned_paths": 1001}, "returned_paths: is 1001"),
    ],
)
def test_bad_options_are_refused_by_name(paper, options, start):
    assert refusal("INVALID_ARGUMENT", paper, **options).startswith(start)
