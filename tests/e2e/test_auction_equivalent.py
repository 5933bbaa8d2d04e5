"""Each engine's prices and policies against one LP over the whole tree, with random auctions."""

import json
import os
import random

import pytest
from delivery_rules import check_delivery
from equivalence import assert_brackets, tight, utility_of_following_decide
from harness import refusal
from linear_program import InfeasibleError
from random_auctions import (
    between_two_settlements,
    family_of,
    in_auctions_only,
    on_known_prices,
    random_auction_request,
)
from tree_reference import buyer_price, optimise, seller_price, without_storages

SEEDS = range(int(os.environ.get("RANDOM_AUCTIONS", "120")))


def engines_for(seed, request):
    """SDDP would take seconds over many periods. BLOCKS needs the blocks to coincide on a chain."""
    if family_of(seed) is on_known_prices:
        quick = request["horizon"]["periods"] <= 16 and not request["agent"]["utility"]
        return ["AUTO", "BLOCKS"] + ["SDDP"] * quick
    blocks = {(a.get("block_periods"), a.get("day_start")) for a in request["market"]["auctions"]}
    return ["AUTO", "SDDP"] + ["BLOCKS"] * (
        family_of(seed) is in_auctions_only and len(blocks) == 1
    )


def may_stop_short(seed, engine):
    """On a chain BLOCKS's bounds come from two problems that need not meet. AUTO then goes on."""
    return engine == "BLOCKS" and family_of(seed) is in_auctions_only


def test_the_reference_gives_the_known_prices(shared):
    expected = json.loads((shared / "cases/expected.json").read_text())
    cases = sorted(shared.glob("cases/auction-*.json"))
    assert cases
    for case in cases:
        price = buyer_price(json.loads(case.read_text()))
        assert price == pytest.approx(expected[case.stem]["price"], abs=1e-4), case.stem


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_price(server, seed):
    request = random_auction_request(seed)
    try:
        price = buyer_price(request)
    except InfeasibleError:
        for engine in engines_for(seed, request):
            refusal("INVALID_ARGUMENT", server.api.Value, request | tight(engine))
        return
    with_seller = seed % 5 == 0
    for engine in engines_for(seed, request):
        answer = server.api.Value(request | tight(engine) | {"include_seller_price": with_seller})
        assert answer["bound_kind"] == "PROVEN"
        assert answer["stop_reason"] == "GAP_REACHED" or may_stop_short(seed, engine), engine
        assert_brackets(answer, price)
        if with_seller:
            assert_brackets(answer["seller_price"], seller_price(request))
        priced_bookings = without_storages(request) is not request
        assert ("BOOKINGS_PRICED" in answer["warning_codes"]) == priced_bookings
        early = server.api.Value(request | {"solver": {"engine": engine, "max_iterations": 1}})
        assert_brackets(early, price)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_bounds_of_two_settlement_hold_the_price(server, seed):
    request = between_two_settlements(random.Random(seed))
    try:
        price = buyer_price(request)
    except InfeasibleError:
        refusal("INVALID_ARGUMENT", server.api.Value, request | tight("TWO_SETTLEMENT"))
        return
    assert_brackets(server.api.Value(request | tight("TWO_SETTLEMENT")), price)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_the_policy_reaches_the_best_utility_and_delivers(server, seed):
    request = random_auction_request(seed)
    try:
        best = optimise(request, True)
    except InfeasibleError:
        pytest.skip("an infeasible site has no policy")
    for engine in engines_for(seed, request):
        exact = {"solver": {"engine": engine, "relative_gap": 1e-8, "absolute_gap": 1e-5}}
        asked = {"valuation_id": server.api.train(request | exact)["id"]}
        reached = utility_of_following_decide(server.api, asked["valuation_id"], request)
        assert reached == pytest.approx(best, abs=2e-3), engine
        paths = server.api.Simulate(asked | {"path_count": 3, "returned_paths": 3})["paths"]
        assert len(paths) == 3
        for path in paths:
            check_delivery(request, path)
