"""Small random ValueRequests with auctions, of three families that different engines serve."""

import random

from random_sites import add_site_rules, maybe, random_chain, random_storage, random_utility

RESERVES = ["RESERVE_UP", "RESERVE_DOWN", "RESERVE_SYMMETRIC"]
# Berlin's 26 October has 25 hours, and its 30 March 23.
STARTS = [
    "2025-10-24T22:00:00Z",
    "2025-10-25T14:00:00Z",
    "2025-10-25T22:00:00Z",
    "2025-03-29T11:00:00Z",
    "2025-03-29T23:00:00Z",
]


def duration(hours):
    return f"{hours * 3600:.0f}s"


def random_auction(rng, name, product, gate_hours, periods, hours):
    mw = 8 / max(hours, 1)
    lengths = [n * hours for n in (1, 2, 3, 4, 8) if n * hours <= 24]
    auction = {
        "name": name,
        "product": product,
        "gate_closure": duration(gate_hours),
        **maybe(rng, 0.55, block_periods=rng.randint(1, max(3, periods // 2))),
        **maybe(rng, 0.25, day_start=duration(rng.choice([1, 6, 23]))),
        **maybe(rng, 0.5, product_length=duration(rng.choice(lengths))),
        **maybe(rng, 0.3, limit_mw=rng.choice([0, 1, 1, 1, 1]) * rng.uniform(0.2, 1.5) * mw),
    }
    least = -0.15 * mw if product == "ENERGY" else 0
    booked = [rng.uniform(least, 0.15 * mw) for _ in range(rng.randint(1, min(periods, 3)))]
    auction |= maybe(rng, 0.15, committed_mw=booked)
    if product == "ENERGY":
        return auction | {
            **maybe(rng, 0.4, fee_per_mwh=rng.uniform(0, 4)),
            **maybe(rng, 0.25, backed=False, limit_mw=rng.uniform(0.5, 2) * mw),
        }
    return auction | {
        **maybe(rng, 0.85, sustain=duration(rng.choice([0.25, 0.5, 1, 2]) * max(hours / 2, 1))),
        **maybe(rng, 0.4, headroom_factor=rng.uniform(0.5, 1.5)),
        **maybe(rng, 0.5, called_share=rng.uniform(0, 0.3)),
        **maybe(rng, 0.3, called_margin_per_mwh=rng.uniform(-5, 20)),
    }


def random_auctions(rng, periods, hours, least_for_energy):
    # Two energy auctions must not share a gate, so only one closes as a period starts.
    offsets = rng.sample([0, 0.1, 0.2], rng.choice([least_for_energy, 1, 1, 2]))
    products = [("ENERGY", offset) for offset in offsets] + [
        (rng.choice(RESERVES), rng.choice([0, 0, 0.1]))
        for _ in range(rng.choice([not offsets, 1, 1, 2, 3]))
    ]
    rng.shuffle(products)
    return [
        random_auction(rng, f"a{i}", product, (rng.randint(0, 2) + offset) * hours, periods, hours)
        for i, (product, offset) in enumerate(products)
    ]


def add_prices(rng, auctions, chain, known):
    """Gives each auction known prices, or a price in each node."""
    for auction in auctions:
        span = (-20, 120) if auction["product"] == "ENERGY" else (-2, 25)
        if known or rng.random() < 0.3:
            auction["prices"] = [rng.uniform(*span) for _ in chain]
            continue
        for node in (node for period in chain for node in period["nodes"]):
            node.setdefault("auction_prices", {})[auction["name"]] = rng.uniform(*span)


def plain_storage(rng, periods, hours):
    """One that can mostly keep its limits with what auctions alone let it trade."""
    storage = random_storage(rng, periods, max(hours, 1))
    if rng.random() < 0.7:
        storage.pop("availability", None)
        storage.pop("max_spill_mw", None)
    return storage


def random_site(rng, periods, hours, spot_limit):
    cash, mw = rng.uniform(2e4, 4e4) * max(periods / 4, 1), 1 / max(hours, 1)
    day_ahead = {
        "limit_mw": rng.uniform(2, 12) * mw,
        "premium_per_mwh": rng.uniform(-4, 4),
        "gate_closure": duration(rng.choice([0.3, 1.3]) * hours),
        **maybe(rng, 0.7, block_periods=rng.randint(1, 4)),
    }
    production = [rng.uniform(-3, 9) * mw for _ in range(periods)]
    return {
        "horizon": {
            "start": rng.choice(STARTS),
            "period": duration(hours),
            "periods": periods,
            "time_zone": "Europe/Berlin",
        },
        "storages": [plain_storage(rng, periods, hours) for _ in range(rng.choice([1, 1, 2]))],
        "market": {
            "spot": random_chain(rng, periods, hours),
            "auctions": random_auctions(rng, periods, hours, int(spot_limit == 0)),
            **maybe(rng, spot_limit is not None, spot_limit_mw=spot_limit),
            **maybe(rng, 0.3, annual_interest_rate=rng.uniform(0, 9)),
            **maybe(rng, 0.5, buy_fee_per_mwh=rng.uniform(1, 8), sell_fee_per_mwh=1),
            **maybe(rng, 0.3, import_limit_mw=rng.uniform(4, 15) * mw),
            **maybe(rng, 0.3, export_limit_mw=rng.uniform(4, 15) * mw),
            **maybe(rng, 0.15, day_ahead=day_ahead),
        },
        "agent": {
            "initial_cash": cash,
            "utility": random_utility(rng, cash),
            "curtailable": rng.random() < 0.7,
            **maybe(rng, 0.2, existing_storages=[plain_storage(rng, periods, hours)]),
            **maybe(rng, 0.2 if spot_limit == 0 else 0.5, net_production_mw=production),
        },
    }


def chain_periods(request):
    return request["market"]["spot"]["markov_chain"]["periods"]


def drop_from_nodes(request, *fields):
    for node in (node for period in chain_periods(request) for node in period["nodes"]):
        for field in fields:
            node.pop(field, None)


def on_a_chain(rng):
    """Any site, for a few periods."""
    periods, hours = rng.choice([2, 3, 4, 4]), rng.choice([1, 1, 6, 8, 12])
    spot_limit = rng.choice([None, None, 0, rng.uniform(2, 10) / hours])
    request = random_site(rng, periods, hours, spot_limit)
    if spot_limit == 0:
        drop_from_nodes(request, "net_production_mw")
    if rng.random() < 0.35:
        add_site_rules(rng, request, periods, hours)
    add_prices(rng, request["market"]["auctions"], chain_periods(request), known=False)
    return request


def between_two_settlements(rng):
    """One storage, one energy auction and the spot market, as TWO_SETTLEMENT takes them."""
    periods, size = rng.choice([(4, 2), (5, 2), (5, 3), (4, 1)])
    request = random_site(rng, periods, 1, None)
    storage, market = request["storages"][0], request["market"]
    for field in "max_cycles_per_day", "inflow_mw", "max_spill_mw":
        storage.pop(field, None)
    market.pop("day_ahead", None)
    auction = random_auction(rng, "a", "ENERGY", rng.choice([0, 0.5, 1]), periods, 1)
    market["auctions"] = [auction | {"block_periods": size}]
    drop_from_nodes(request, "net_production_mw", "annual_interest_rate")
    add_prices(rng, market["auctions"], chain_periods(request), known=False)
    utility = maybe(rng, 0.5, exponential={"risk_aversion": rng.uniform(1e-4, 1e-3)})
    return request | {"storages": [storage], "agent": {"utility": utility}}


def on_known_prices(rng):
    """Any site, for up to four days."""
    hours, periods = rng.choice([(0.25, 24), (1, 30), (1, 52), (2, 26), (4, 16), (6, 16)])
    spot_limit = rng.choice([None, 0, 0, rng.uniform(2, 10) / max(hours, 1)])
    request = random_site(rng, periods, hours, spot_limit)
    if rng.random() < 0.3:
        add_site_rules(rng, request, periods, max(hours, 1))
    market, utility = request["market"], request["agent"]["utility"]
    if "exponential" in utility:  # Over days of profit it would be too flat to give a price.
        utility["exponential"]["risk_aversion"] /= periods
    add_prices(rng, market["auctions"], chain_periods(request), known=True)
    market["spot"] = {"known_prices": {"prices": [rng.uniform(-30, 120) for _ in range(periods)]}}
    if spot_limit == 0 and "day_ahead" not in market and rng.random() < 0.7:
        del market["spot"]
    return request


def in_auctions_only(rng):
    """One risk-neutral storage with no spot trade, on a chain."""
    periods, hours = rng.choice([4, 5, 6]), rng.choice([1, 6, 8, 12])
    request = random_site(rng, periods, hours, spot_limit=0)
    del request["storages"][1:], request["agent"]["utility"]
    request["agent"].pop("existing_storages", None)
    request["market"].pop("day_ahead", None)
    drop_from_nodes(request, "net_production_mw", "annual_interest_rate")
    auctions = request["market"]["auctions"]
    if rng.random() < 0.7:  # As in real markets, the blocks coincide.
        blocks = maybe(rng, 0.6, block_periods=rng.randint(1, 3))
        for auction in auctions:
            auction.pop("block_periods", None)
            auction.pop("day_start", None)
            auction |= blocks
    add_prices(rng, auctions, chain_periods(request), known=False)
    return request


FAMILIES = [on_a_chain, on_known_prices, on_a_chain, in_auctions_only]


def family_of(seed):
    return FAMILIES[seed % len(FAMILIES)]


def random_auction_request(seed):
    return family_of(seed)(random.Random(seed))
