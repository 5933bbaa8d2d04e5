"""The findings of the paper's section 5, as docs/paper.md states them."""

import copy
from itertools import pairwise

import pytest
from browser import chromium, open_report
from harness import Command


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("paper")


@pytest.fixture(scope="module")
def data(folder):
    return Command(folder).json("reproduce-paper", "--output", "paper.html", timeout=600)


@pytest.fixture(scope="module")
def chains(data):
    return {chain["nodes"]: chain for chain in data["chains"]}


@pytest.fixture(scope="module")
def agents(data):
    return {agent["risk_aversion"]: agent for agent in data["agents"]}


def prices(points):
    return {point["value"]: point["result"]["indifference_price"] for point in points}


def rises(values):
    return all(before < after for before, after in pairwise(values))


def proven_to_rise(points):
    return all(a["result"]["upper_bound"] < b["result"]["lower_bound"] for a, b in pairwise(points))


def test_sddp_closes_on_the_price_that_level_dp_proves(chains):
    assert list(chains) == [1, 2, 4, 8, 16, 32, 64]
    for chain in chains.values():
        sddp, level = chain["sddp"], chain["level_dp"]
        assert (sddp["engine"], sddp["stop_reason"]) == ("SDDP", "GAP_REACHED")
        assert sddp["lower_bound"] <= level["upper_bound"] + 1e-6
        assert level["lower_bound"] <= sddp["upper_bound"] + 1e-6
    assert chains[1]["sddp"]["iterations"] < 10 < chains[2]["sddp"]["iterations"]


def test_eight_nodes_price_the_continuous_process_well(data, chains):
    assert chains[8]["level_dp"]["indifference_price"] == pytest.approx(
        data["continuous"]["indifference_price"], rel=0.0025
    )


def test_out_of_sample_values_rise_to_the_price(data, chains):
    growth = (1 + data["request"]["market"]["annual_interest_rate"]) ** (30 / 365)

    def value(nodes, paths):
        return chains[nodes][paths]["terminal_wealth"]["certainty_equivalent"] / growth

    noise = 4 * chains[64]["in_sample"]["terminal_wealth"]["standard_error"]
    assert rises([value(nodes, "nearest_node") for nodes in chains])
    for nodes, chain in chains.items():
        price = chain["level_dp"]["indifference_price"]
        assert value(nodes, "in_sample") == pytest.approx(price, abs=noise)
        assert value(nodes, "interpolated") > value(nodes, "nearest_node")
    assert value(64, "nearest_node") == pytest.approx(price, abs=noise)
    assert value(4, "interpolated") > value(64, "nearest_node")


def test_value_functions_are_concave(chains):
    for nodes in (2, 4, 8):
        curves = chains[nodes]["value_functions"]["curves"]
        assert len(curves) == 3 * nodes
        for curve in curves:
            gains = [after - before for before, after in pairwise(curve["values"])]
            assert all(after <= before + 1e-4 for before, after in pairwise(gains))


def test_risk_aversion_thins_the_left_tail(agents):
    wealth = [agent["wealth"]["terminal_wealth"] for agent in agents.values()]
    assert rises([each["minimum"] for each in wealth])
    assert rises([-each["standard_deviation"] for each in wealth])
    assert rises([each["cvar"] for each in wealth[:3]])
    assert wealth[0]["cvar"] < wealth[3]["cvar"] < wealth[2]["cvar"]


def test_the_price_rises_with_capacity_and_saturates_under_risk_aversion(agents):
    for agent in agents.values():
        assert proven_to_rise(agent["capacity"])
    doubling = [prices(a["capacity"])[4000] / prices(a["capacity"])[2000] for a in agents.values()]
    assert doubling[0] == pytest.approx(2, rel=0.002)
    assert rises(doubling[::-1])
    assert doubling[-1] < 1.02


def test_the_price_rises_with_speed_and_less_so_under_risk_aversion(agents):
    for aversion, agent in agents.items():
        assert proven_to_rise(agent["speed"][:5] if aversion == 1e-3 else agent["speed"])
    assert rises([prices(a["speed"])[0.2] / prices(a["speed"])[1] for a in agents.values()])
    assert prices(agents[1e-3]["speed"])[1] == pytest.approx(
        prices(agents[1e-3]["speed"])[0.6], rel=0.002
    )


def test_the_price_rises_with_volatility_except_for_the_most_averse_agent(storval, data, agents):
    for aversion in (0, 1e-5, 1e-4):
        assert proven_to_rise(agents[aversion]["volatility"])
    points = agents[1e-3]["volatility"]
    assert points[4]["value"] == 0.3
    assert proven_to_rise(points[4::-1])
    assert proven_to_rise(points[4:])

    # The dip belongs to the process, not to its eight nodes.
    request = copy.deepcopy(data["request"])
    del request["discretization"], request["solver"]
    power_mw = 200 / 24
    request["storages"][0] |= {
        "capacity_mwh": 1000,
        "charge_mw": power_mw,
        "discharge_mw": power_mw,
    }
    request["agent"]["utility"]["exponential"]["risk_aversion"] = 1e-3
    request["market"]["spot"]["mean_reverting"]["volatility"] = 0.3
    assert storval.json("value", request)["indifference_price"] < 0.7 * prices(points)[0]


def test_the_page_draws_every_figure(folder, agents):
    with chromium() as browser:
        charts = open_report(browser, folder / "paper.html")
    assert len(charts["Upper bounds"]["series"]) == 7
    assert len(charts["Densities"]["series"]) == len(agents)
    assert {"By number of nodes", "After day 15, N = 4", "By speed", "By volatility"} <= set(charts)
    assert charts["By capacity"]["series"]["risk neutral"] == list(
        prices(agents[0]["capacity"]).values()
    )
