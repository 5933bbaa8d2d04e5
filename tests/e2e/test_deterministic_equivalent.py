"""SDDP's prices and policies against one LP over the whole tree, on random small sites."""

import os

import pytest
from equivalence import assert_brackets, tight, utility_of_following_decide
from harness import refusal
from linear_program import InfeasibleError
from random_sites import random_request
from tree_reference import buyer_price, optimise, seller_price

SEEDS = range(int(os.environ.get("RANDOM_SITES", "200")))
TIGHT = tight("SDDP")


@pytest.mark.parametrize("seed", SEEDS)
def test_the_bounds_hold_the_price(server, seed):
    request = random_request(seed)
    try:
        price = buyer_price(request)
    except InfeasibleError:
        assert "period" in refusal("INVALID_ARGUMENT", server.api.Value, request | TIGHT)
        return
    with_seller = seed % 4 == 0
    answer = server.api.Value(request | TIGHT | {"include_seller_price": with_seller})
    assert (answer["bound_kind"], answer["stop_reason"]) == ("PROVEN", "GAP_REACHED")
    assert_brackets(answer, price)
    if with_seller:
        assert_brackets(answer["seller_price"], seller_price(request))
    early = server.api.Value(request | {"solver": {"engine": "SDDP", "max_iterations": 1}})
    assert_brackets(early, price)


@pytest.mark.parametrize("seed", SEEDS[::3])
def test_following_decide_reaches_the_best_utility(server, seed):
    request = random_request(seed)
    try:
        optimise(request, False)
        best = optimise(request, True)
    except InfeasibleError:
        pytest.skip("an infeasible site has no policy")
    valuation_id = server.api.train(request | TIGHT)["id"]
    reached = utility_of_following_decide(server.api, valuation_id, request)
    assert reached == pytest.approx(best, abs=2e-3)
