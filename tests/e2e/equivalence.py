"""Compares a server's prices and policies with the deterministic equivalent."""

from site_terms import chain_of
from tree_reference import optimise

REFERENCE_ERROR = 2e-5  # In currency, on prices in the hundreds.


def tight(engine):
    return {"solver": {"engine": engine, "relative_gap": 1e-6, "absolute_gap": 1e-5}}


def assert_brackets(answer, price):
    assert (
        answer["lower_bound"] - REFERENCE_ERROR <= price <= answer["upper_bound"] + REFERENCE_ERROR
    )


def final_wealth(api, valuation_id, request, period, node, state):
    """Each path's probability and final wealth under the policy, from `node` of `period` on."""
    chain = chain_of(request["market"])
    query = {"valuation_id": valuation_id, "period": period, "state": state}
    state = api.Decide(query | {"observation": {"node": node}})["next_state"]
    if period == len(chain):
        storages = request["storages"] + request["agent"].get("existing_storages", [])
        price = chain[-1]["nodes"][node]["price"]
        stock = sum(
            level * (s.get("final_value_per_mwh", 0) + s.get("final_value_spot_share", 0) * price)
            for s, level in zip(storages, state["levels_mwh"], strict=True)
        )
        return [(1, state["cash"] + stock)]
    return [
        (chance * probability, wealth)
        for child, chance in enumerate(chain[period]["transitions"][node]["probabilities"])
        if chance > 0
        for probability, wealth in final_wealth(
            api, valuation_id, request, period + 1, child, state
        )
    ]


def lottery(request, outcomes):
    """A request whose agent ends with these wealths, so that the reference judges them."""
    nodes = [{"price": w - request["agent"]["initial_cash"]} for _, w in outcomes]
    period = {"nodes": nodes, "transitions": [{"probabilities": [p for p, _ in outcomes]}]}
    return {
        "horizon": request["horizon"] | {"period": "3600s"},
        "storages": [],
        "market": {"spot": {"markov_chain": {"periods": [period]}}},
        "agent": {key: request["agent"].get(key, {}) for key in ("initial_cash", "utility")}
        | {"net_production_mw": [1]},
    }


def utility_of_following_decide(api, valuation_id, request):
    return optimise(lottery(request, final_wealth(api, valuation_id, request, 0, 0, {})), False)
