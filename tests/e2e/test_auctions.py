"""Auctions and reserves in every call, on the real server."""

import json
from datetime import datetime, timedelta

import pytest
from auction_sites import AUTUMN, SPRING, auction_of, germany, on_a_chain, with_auction
from delivery_rules import check_delivery
from harness import ROOT, refusal
from tree_reference import buyer_price

EXACT = {"solver": {"relative_gap": 1e-9}}
# A policy must deliver however early its training stopped.
EARLY = {"solver": {"max_iterations": 3}}


def from_evening(start):
    """Beside a random spot price, two auctions over 31 hours are work enough."""
    evening = datetime.fromisoformat(start) + timedelta(hours=18)
    request = germany(evening.isoformat(), 31, spot_limit_mw=4)
    del request["market"]["auctions"][::2]
    return request


SITES = {
    "known": lambda start: germany(start),
    "known with spot": lambda start: germany(start, spot_limit_mw=4, export_limit_mw=9),
    "chain": lambda start: on_a_chain(germany(start, import_limit_mw=8)) | EARLY,
    "chain with spot": lambda start: on_a_chain(from_evening(start)) | EARLY,
}
DAY = germany(periods=24)
SECOND_ENERGY = auction_of(DAY, "day_ahead") | {"name": "intraday"}


def follow(api, valuation_id, prices):
    """Each period's decision, from period 0."""
    decisions = [api.Decide({"valuation_id": valuation_id})]
    for period, price in enumerate(prices, 1):
        now = {"period": period, "state": decisions[-1]["next_state"]}
        decisions.append(
            api.Decide(now | {"valuation_id": valuation_id, "observation": {"price": price}})
        )
    return decisions


@pytest.mark.parametrize(
    ("request_", "field", "reason"),
    [
        (with_auction(DAY, "afrr_up", name="fcr"), "market.auctions[1].name", "unique"),
        (
            with_auction(DAY, "fcr", product_length="5400s"),
            "market.auctions[0].product_length",
            "do not divide",
        ),
        (with_auction(DAY, "afrr_down", prices=[]), "market.auctions[2].prices", "required"),
        (with_auction(DAY, "afrr_down", prices=[1] * 23), "market.auctions[2].prices", "23"),
        (
            with_auction(DAY, "fcr", committed_mw=[9] * 4),
            "market.auctions[0].committed_mw",
            "cannot be held",
        ),
        (
            germany(periods=24, auctions=[*DAY["market"]["auctions"], SECOND_ENERGY]),
            "market.auctions[4].gate_closure",
            "same gate",
        ),
        (with_auction(DAY, "day_ahead", backed=False), "market.auctions[3].limit_mw", "backed"),
        (with_auction(DAY, "fcr", product="PRODUCT_UNSPECIFIED"), "market.auctions[0].product", ""),
    ],
)
def test_bad_input_is_refused_with_its_field_and_reason(server, request_, field, reason):
    for call, sent in (
        (server.api.Value, request_),
        (server.api.CreateValuation, {"request": request_}),
    ):
        message = refusal("INVALID_ARGUMENT", call, sent)
        assert message.startswith(field), message
        assert reason in message


def test_a_node_without_an_auctions_price_is_refused(server):
    request = on_a_chain(DAY)
    del request["market"]["spot"]["markov_chain"]["periods"][5]["nodes"][1]["auction_prices"]["fcr"]
    message = refusal("INVALID_ARGUMENT", server.api.Value, request)
    assert "periods[5].nodes[1].auction_prices" in message
    assert "fcr" in message


def test_booked_reserves_that_drain_the_storage_are_refused(server):
    """Each period's could be held, but nothing can make up for the calls."""
    drain = auction_of(DAY, "afrr_up") | {"committed_mw": [5] * 24, "called_share": 0.5}
    closed = auction_of(DAY, "day_ahead") | {"limit_mw": 0}
    request = germany(periods=24, auctions=[drain, closed])
    assert "committed_mw" in refusal("INVALID_ARGUMENT", server.api.Value, request)


@pytest.mark.parametrize("start", [SPRING, AUTUMN])
@pytest.mark.parametrize("site", SITES)
def test_paths_deliver_and_a_loop_of_decide_earns_the_same(server, site, start):
    request = SITES[site](start)
    valuation_id = server.api.train(request)["id"]
    asked = {"valuation_id": valuation_id, "path_count": 4, "returned_paths": 4}
    paths = server.api.Simulate(asked)["paths"]
    for path in paths:
        check_delivery(request, path)
        assert all(any(auction["quantity_mw"]) for auction in path["auctions"])
    decisions = follow(server.api, valuation_id, paths[-1]["prices"])
    earned = sum(decision["cash_flow"] for decision in decisions)
    assert earned == pytest.approx(paths[-1]["terminal_wealth"], rel=1e-7)
    for index, auction in enumerate(paths[-1]["auctions"]):
        delivered = [decision["deliveries"][index]["quantity_mw"] for decision in decisions[1:]]
        assert delivered == pytest.approx(auction["quantity_mw"], abs=1e-5)


def test_paths_between_the_nodes_deliver_too(server):
    request = germany("2025-10-25T19:00:00Z", 9, spot_limit_mw=3, export_limit_mw=9) | EARLY
    curve = request["market"]["spot"]["known_prices"]["prices"]
    model = {"transform": "IDENTITY", "mean_reversion": 0.3, "volatility": 40}
    request["market"]["spot"] = {"mean_reverting": model | {"expected_prices": curve}}
    valuation = server.api.train(request | {"discretization": {"nodes": 3}})
    asked = {"valuation_id": valuation["id"], "path_count": 10, "returned_paths": 10}
    for rule in "INTERPOLATE", "NEAREST_NODE":
        paths = server.api.Simulate(asked | {"source": "CONTINUOUS", "rule": rule})["paths"]
        assert len({path["terminal_wealth"] for path in paths}) == 10
        for path in paths:
            check_delivery(request, path)


def test_deltas_on_a_chain_match_bumped_valuations(server):
    def shifted(bump):
        request = on_a_chain(germany("2025-10-25T19:00:00Z", 6)) | EXACT
        for period in request["market"]["spot"]["markov_chain"]["periods"]:
            for node in period["nodes"]:
                node["auction_prices"]["afrr_up"] += bump
        return request

    asked = {"valuation_id": server.api.train(shifted(0))["id"], "skip_sensitivities": True}
    total = server.api.Hedges(asked)["auctions"][1]["total"]
    slope = (buyer_price(shifted(0.005)) - buyer_price(shifted(-0.005))) / 0.01
    assert slope > 1
    assert total["delta_mwh"] == pytest.approx(slope, abs=0.01 + 4 * total["standard_error_mwh"])


def test_the_check_of_delivery_sees_a_reserve_that_is_not_held(server):
    asked = {"valuation_id": server.api.train(DAY)["id"], "path_count": 1, "returned_paths": 1}
    (path,) = server.api.Simulate(asked)["paths"]
    check_delivery(DAY, path)
    for stricter in {"sustain": "3700s"}, {"headroom_factor": 1.01}, {"limit_mw": 1}:
        with pytest.raises(AssertionError):
            check_delivery(with_auction(DAY, "afrr_up", **stricter), path)


@pytest.mark.parametrize("site", ["known", "known with spot"])
def test_the_markets_add_up_to_the_price_and_to_the_paths_cash(server, site):
    valuation = server.api.train(SITES[site](AUTUMN) | EXACT)
    profits = {market["name"]: market["profit"] for market in valuation["result"]["markets"]}
    assert sum(profits.values()) == pytest.approx(valuation["result"]["indifference_price"])
    asked = {"valuation_id": valuation["id"], "path_count": 1, "returned_paths": 1}
    (path,) = server.api.Simulate(asked)["paths"]
    for auction in path["auctions"]:
        assert profits[auction["auction"]] == pytest.approx(sum(auction["cash_flow"]))
    (run,) = path["storages"]
    assert profits["wear"] == pytest.approx(-2 * sum(run["discharge_mwh"] + run["called_up_mwh"]))


def test_commitments_have_their_times_and_say_when_a_gate_has_closed(server):
    request = germany()
    valuation = server.api.train(request)
    decisions = follow(server.api, valuation["id"], auction_of(request, "day_ahead")["prices"][:12])
    assert {each["gate_closed"] for each in decisions[0]["commitments"]} == {True}
    assert [each["warning_codes"] for each in decisions] == [["GATE_CLOSED"]] + [[]] * 12
    due = {t: {each["auction"] for each in d["commitments"]} for t, d in enumerate(decisions)}
    assert {t: names for t, names in due.items() if t and names} == {
        8: {"fcr"},
        9: {"afrr_up", "afrr_down"},
        12: {"day_ahead"},
    }
    assert len(decisions[12]["commitments"]) == 25
    first = decisions[8]["commitments"][0]
    assert (first["start"], first["end"]) == ("2025-10-25T22:00:00Z", "2025-10-26T03:00:00Z")
    assert (first["gate"], first["gate_closed"]) == ("2025-10-25T06:00:00Z", False)
    assert first["price"] == pytest.approx(sum(auction_of(request, "fcr")["prices"][24:29]) / 5)
    assert decisions[8]["gates"][0] == {
        "auction": "fcr",
        "closed_until": "2025-10-26T23:00:00Z",
        "next_gate": "2025-10-26T07:00:00Z",
        "next_decision_period": 33,
    }
    now = {"valuation_id": valuation["id"], "period": 8, "state": decisions[7]["next_state"]}
    bids = server.api.Bids(now)
    assert (bids["commitments"], bids["gates"]) == (
        decisions[8]["commitments"],
        decisions[8]["gates"],
    )
    forgotten = now | {"state": {"levels_mwh": [10]}}
    assert refusal("INVALID_ARGUMENT", server.api.Decide, forgotten).startswith("state.auctions")


def test_a_reserve_is_worth_holding_just_above_its_opportunity_cost(server):
    valuation_id = server.api.train(DAY | EXACT)["id"]
    commitments = server.api.Decide({"valuation_id": valuation_id})["commitments"]
    slots = [each for each in commitments if each["auction"] != "day_ahead"]
    assert {slot["quantity_mw"] > 0 for slot in slots} == {True, False}

    def worth(slot, price):
        prices = list(auction_of(DAY, slot["auction"])["prices"])
        prices[slot["period"] - 1 : slot["period"] + 3] = [price] * 4
        return buyer_price(with_auction(DAY, slot["auction"], prices=prices))

    best = buyer_price(DAY)
    for slot in slots:
        cost, mw = slot["opportunity_cost"], slot["quantity_mw"]
        if mw > 0:
            without = worth(slot, -1e4)
            assert (slot["price"] - cost) * mw * 4 == pytest.approx(best - without, abs=1e-3)
        else:
            # The first MW is priced on a kW or two, and less than that may pay at a lower price.
            assert worth(slot, cost - 0.01) <= best + 0.002 * 4 * (cost - slot["price"])
            assert worth(slot, cost + 0.01) > best + 1e-4


@pytest.mark.parametrize("name", ["fcr", "afrr_down", "day_ahead"])
def test_an_auctions_deltas_match_bumped_valuations(server, name):
    request = germany(periods=49, spot_limit_mw=4) | EXACT
    asked = {"valuation_id": server.api.train(request)["id"], "skip_sensitivities": True}
    (ladder,) = (each for each in server.api.Hedges(asked)["auctions"] if each["auction"] == name)

    def price(periods, bump):
        known = auction_of(request, name)["prices"]
        bumped = [p + bump * (t in periods) for t, p in enumerate(known)]
        return server.api.Value(with_auction(request, name, prices=bumped))["indifference_price"]

    rungs = [*ladder["days"], ladder["total"], ladder["periods"][30]]
    for rung, periods in zip(rungs, [range(24), range(24, 49), range(49), [30]], strict=True):
        slope = (price(periods, 0.005) - price(periods, -0.005)) / 0.01
        assert rung["delta_mwh"] == pytest.approx(slope, abs=0.02)


def test_a_sweep_varies_an_auction(server):
    axes = [{"parameter": "auctions.fcr.limit_mw", "values": [0, 2]}]
    points = list(server.api.Sweep({"request": DAY | EXACT, "axes": axes}))
    assert len(points) == 2
    for point in points:
        expected = buyer_price(with_auction(DAY, "fcr", limit_mw=point["values"][0]))
        assert point["result"]["indifference_price"] == pytest.approx(expected)


def test_kept_valuations_decide_alike_after_a_restart(start_server):
    def answers(api, valuation_id):
        asked = {"valuation_id": valuation_id}
        paths = api.Simulate(asked | {"path_count": 2, "returned_paths": 2})["paths"]
        decisions = follow(api, valuation_id, paths[0]["prices"][:13])
        return api.GetValuation(asked)["result"], paths, decisions

    first = start_server()
    ids = [first.api.train(site(AUTUMN))["id"] for site in SITES.values()]
    before = [answers(first.api, each) for each in ids]
    first.kill()
    second = start_server()
    assert [answers(second.api, each) for each in ids] == before


@pytest.mark.parametrize(
    ("site", "price"), [("germany", 2_129_332), ("auction", 801_096), ("example", 2_129_332)]
)
def test_germanys_2024_is_worth_its_known_price(storval, shared, site, price):
    path = ROOT / "examples/germany.json" if site == "example" else shared / f"history/{site}.json"
    request = json.loads(path.read_text())
    answer = storval.json("value", request, "--known-prices", shared / "prices/markets/de-2024.csv")
    assert answer["indifference_price"] == pytest.approx(price, rel=0.002)
    assert answer["bound_kind"] == "PROVEN"
    assert "PRICE_FILE" not in answer["warning_codes"]
