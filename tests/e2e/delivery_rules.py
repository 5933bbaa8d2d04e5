"""Checks a path of Simulate against the site's rules, from the request alone."""

import pytest
from linear_program import ONE, Lp, combine, total
from site_terms import Auction, Calendar, at, by_period, level_bounds

SLACK = 1e-5  # MW or MWh.


def near(value):
    return pytest.approx(value, abs=SLACK)


def check_commitments(auction, quantities):
    """Bookings are kept, and the rest is constant in each slot and within the limit."""
    new = [mw - auction.booked(t) for t, mw in enumerate(quantities)]
    for t, mw in enumerate(new):
        assert t in auction.gates or mw == near(0)
        assert auction.energy or mw >= -SLACK
        assert auction.limit is None or abs(mw) <= auction.limit + SLACK
    for slot in (slot for block in auction.blocks for slot in block.slots):
        assert [new[t] for t in slot] == near([new[slot[0]]] * len(slot))


def check_storage(storage, run, calendar):
    level, hours = storage.get("initial_mwh", 0), calendar.hours
    span = storage["capacity_mwh"] - storage.get("min_mwh", 0)
    released = {calendar.days[0]: storage.get("cycles_used_today", 0) * span}
    for t, day in enumerate(calendar.days):
        release = run["discharge_mwh"][t] + run["called_up_mwh"][t]
        release /= storage.get("discharge_efficiency", 1)
        taken = run["charge_mwh"][t] + run["called_down_mwh"][t]
        level *= (1 - storage.get("self_discharge_per_day", 0)) ** (hours / 24)
        level += storage.get("charge_efficiency", 1) * taken - release
        assert run["level_mwh"][t] == near(
            level + at(storage, "inflow_mw", t, 0) * hours - run["spill_mwh"][t]
        )
        level = run["level_mwh"][t]
        used = sum(
            run[f"{way}_mwh"][t] / max(storage[f"{way}_mw"] * hours, SLACK)
            for way in ("charge", "discharge")
        )
        assert used <= at(storage, "availability", t, 1) + SLACK
        released[day] = released.get(day, 0) + release
    if "max_cycles_per_day" in storage:
        assert max(released.values()) <= storage["max_cycles_per_day"] * span + SLACK
    assert level >= storage.get("final_min_mwh", 0) - SLACK
    assert level <= storage.get("final_max_mwh", level) + SLACK


def check_site(market, path, delivered, hours):
    for t, production in enumerate(path["net_production_mw"]):
        flows = sum(run["charge_mwh"][t] - run["discharge_mwh"][t] for run in path["storages"])
        net = (flows + at(path, "curtailed_mwh", t, 0)) / hours - production
        energy, up, down = (
            sum(mw[t] for auction, mw in delivered if getattr(auction, kind))
            for kind in ("energy", "up", "down")
        )
        spot = net - energy - at(path, "committed_mw", t, 0)
        assert path["spot_trade_mwh"][t] / hours == near(spot)
        assert abs(spot) <= market.get("spot_limit_mw", abs(spot)) + SLACK
        assert net + down <= by_period(market, "import_limit_mw", t, net + down) + SLACK
        assert up - net <= by_period(market, "export_limit_mw", t, up - net) + SLACK


def needs_and_means(storage, run, t, hours, shares):
    """Pairs of what a storage's shares of the reserves need, and what it has for that."""
    into, out_of = storage.get("charge_efficiency", 1), storage.get("discharge_efficiency", 1)
    levels = {t - 1: run["level_mwh"][t - 1] if t else storage.get("initial_mwh", 0)}
    levels[t] = run["level_mwh"][t]
    given = (run["discharge_mwh"][t] - run["charge_mwh"][t]) / hours
    for way, sign, power in (("up", 1, "discharge_mw"), ("down", -1, "charge_mw")):
        held = [(reserve, mw) for reserve, mw in shares if getattr(reserve, way)]
        called = combine(*((reserve.called * hours, mw) for reserve, mw in held))
        for told, amount in (
            (run[f"reserve_{way}_mw"][t], total(mw for _, mw in held)),
            (run[f"called_{way}_mwh"][t], called),
        ):
            yield amount, told
            yield combine((-1, amount)), -told
        free = storage[power] * at(storage, "availability", t, 1) - sign * given
        yield combine(*((reserve.headroom, mw) for reserve, mw in held)), free
        for period, level in levels.items():
            lowest, highest = level_bounds(storage, period)
            room = (level - lowest) * out_of if way == "up" else (highest - level) / into
            yield combine(*((reserve.sustain, mw) for reserve, mw in held)), room


def check_reserves(storages, path, delivered, hours):
    """A path does not say which product each storage holds, so an LP looks for the best split."""
    lp = Lp()
    miss = lp.variable(0)
    for t in range(len(path["prices"])):
        reserved = [(auction, mw[t]) for auction, mw in delivered if not auction.energy]
        shares = [[(reserve, lp.variable(0)) for reserve, _ in reserved] for _ in storages]
        for i, (_, mw) in enumerate(reserved):
            lp.between(max(mw, 0), total(each[i][1] for each in shares), max(mw, 0))
        for storage, run, own in zip(storages, path["storages"], shares, strict=True):
            for need, means in needs_and_means(storage, run, t, hours, own):
                lp.at_most(combine((1, need), (-means, ONE), (-1, miss)), 0)
    assert lp.maximise(combine((-1, miss)))(miss) <= SLACK


def check_delivery(request, path):
    market, calendar = request["market"], Calendar(request["horizon"])
    storages = request["storages"] + request.get("agent", {}).get("existing_storages", [])
    delivered = [
        (Auction(fields, calendar), told["quantity_mw"])
        for fields, told in zip(market["auctions"], path["auctions"], strict=True)
    ]
    for auction, quantities in delivered:
        check_commitments(auction, quantities)
    for storage, run in zip(storages, path["storages"], strict=True):
        check_storage(storage, run, calendar)
    assert len(path["net_production_mw"]) == len(calendar.days)
    check_site(market, path, delivered, calendar.hours)
    check_reserves(storages, path, delivered, calendar.hours)
