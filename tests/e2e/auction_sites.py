"""Sites with auctions that several tests use."""

import json
import math
import random

from harness import ROOT

GERMANY = json.loads((ROOT / "examples/germany.json").read_text())
# The midnights before Berlin's days of 23 and 25 hours, less a day.
SPRING, AUTUMN = "2025-03-28T23:00:00Z", "2025-10-24T22:00:00Z"


def daily_shape(rng, name, periods):
    if name in ("day_ahead", "spot"):
        return [80 + 45 * math.sin(t * math.pi / 6) + rng.gauss(0, 15) for t in range(periods)]
    return [rng.uniform(2, 25) for _ in range(periods)]


def germany(start=AUTUMN, periods=73, **market):
    """The German example on made-up known prices, with a spot price if it may trade there."""
    rng = random.Random(1)
    auctions = [
        auction | {"prices": daily_shape(rng, auction["name"], periods)}
        for auction in GERMANY["market"]["auctions"]
    ]
    market = {"spot_limit_mw": 0, "auctions": auctions} | market
    if market["spot_limit_mw"] != 0:
        market["spot"] = {"known_prices": {"prices": daily_shape(rng, "spot", periods)}}
    horizon = GERMANY["horizon"] | {"start": start, "period": "3600s", "periods": periods}
    return {"horizon": horizon, "storages": GERMANY["storages"], "market": market}


def on_a_chain(request):
    """The same site, where all prices are low or high, and mostly stay so."""
    market, periods = request["market"], []
    known = {auction["name"]: auction["prices"] for auction in market["auctions"]}
    spot = market["spot"]["known_prices"]["prices"] if "spot" in market else known["day_ahead"]
    for t, price in enumerate(spot):
        nodes = [
            {"price": price * k, "auction_prices": {a: p[t] * k for a, p in known.items()}}
            for k in (0.7, 1.3)
        ]
        rows = [[0.95, 0.05], [0.05, 0.95]] if t else [[0.5, 0.5]]
        periods.append({"nodes": nodes, "transitions": [{"probabilities": row} for row in rows]})
    auctions = [{k: v for k, v in each.items() if k != "prices"} for each in market["auctions"]]
    changes = {"spot": {"markov_chain": {"periods": periods}}, "auctions": auctions}
    return request | {"market": market | changes}


def with_auction(request, auction_name, **fields):
    market = request["market"]
    auctions = [a | fields if a["name"] == auction_name else a for a in market["auctions"]]
    return request | {"market": market | {"auctions": auctions}}


def auction_of(request, name):
    return next(auction for auction in request["market"]["auctions"] if auction["name"] == name)
