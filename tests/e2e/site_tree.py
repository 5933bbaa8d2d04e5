"""A site's decisions and cash on every path of its chain, as one LP."""

import numpy as np
from linear_program import ONE, Lp, combine, total
from site_physics import run_site
from site_terms import Calendar, DayAhead, at, auctions_of, by_period, chain_of


def span(storage):
    return storage["capacity_mwh"] - storage.get("min_mwh", 0)


class Tree:
    """The site's LP. `leaves` holds each path's probability and final wealth.

    Along a path, `new` maps an auction and a period to the MW that were committed in the horizon,
    and to the period and node at which they were.
    """

    def __init__(self, request, with_priced, pays):
        self.market, self.agent = request["market"], request.get("agent", {})
        self.periods = chain_of(self.market)
        self.storages = request["storages"] * with_priced + self.agent.get("existing_storages", [])
        calendar = Calendar(request["horizon"] | {"periods": len(self.periods)})
        self.hours, self.days = calendar.hours, calendar.days
        self.auctions = auctions_of(self.market, calendar)
        self.lp = Lp()
        self.payment = self.lp.variable(-1e7, 1e7) if pays else {}
        self.leaves = []
        cash = combine((self.agent.get("initial_cash", 0), ONE), (-1, self.payment))
        levels = [{None: s.get("initial_mwh", 0)} for s in self.storages]
        released = [{None: s.get("cycles_used_today", 0) * span(s)} for s in self.storages]
        peak = {None: self.market.get("peak_mw_so_far", 0)}
        self._grow(0, 0, 1.0, cash, levels, released, peak, {})

    def _committed(self, t, new, gate=None):
        """The energy's MW, and each reserve with its MW. With `gate`, only what is fixed by it."""
        held = []
        for auction in self.auctions:
            counts = t in auction.gates and (gate is None or auction.gates[t] <= gate)
            mw = combine((auction.booked(t), ONE), (1, new[auction, t][0] if counts else {}))
            held.append((auction, mw))
        return total(mw for a, mw in held if a.energy), [(a, mw) for a, mw in held if not a.energy]

    def _commit(self, seen, node, new):
        new = dict(new)
        due = [(a, block) for a in self.auctions for block in a.blocks if block.seen == seen]
        for auction, block in due:
            least = auction.limit and -auction.limit if auction.energy else 0
            for slot in block.slots:
                mw = self.lp.variable(least, auction.limit)
                new |= {(auction, t): (mw, seen, node) for t in slot}
        for auction, block in due:
            if auction.energy and auction.fields.get("backed", True) and self._can_undo(block):
                self._back(block, new)
        return new

    def _can_undo(self, block):
        gates = (a.gates.get(t) for a in self.auctions if a.energy for t in block.periods)
        return self.market.get("spot_limit_mw") != 0 or any(g and g > block.gate for g in gates)

    def _back(self, block, new):
        """The block's commitments are a schedule, from some level back to the same."""
        lp = self.lp
        levels = first = [lp.variable() for _ in self.storages]
        for t in block.periods:
            energy, reserved = self._committed(t, new, block.gate)
            production = at(self.agent, "net_production_mw", t, 0) * self.hours
            own_use = combine((-production, lp.variable(0, 1)))
            runs, net = run_site(
                lp, self.market, self.storages, t, self.hours, levels, reserved, own_use
            )
            lp.between(0, combine((1, net), (-self.hours, energy)), 0)
            levels = [run.level for run in runs]
        for start, end in zip(first, levels, strict=True):
            lp.between(0, combine((1, start), (-1, end)), 0)

    def _day_ahead_price(self, seen, node, delivery):
        chance = np.array(self.periods[seen]["transitions"][node]["probabilities"])
        for period in self.periods[seen + 1 : delivery + 1]:
            chance = chance @ np.array([row["probabilities"] for row in period["transitions"]])
        prices = [each["price"] for each in self.periods[delivery]["nodes"]]
        return chance @ prices + self.market["day_ahead"].get("premium_per_mwh", 0)

    def _delivery_cost(self, auction, t, node, new):
        """What an hour of the period's delivery in one auction costs."""
        mw, *decided = new.get((auction, t), ({}, 0, 0))
        if isinstance(auction, DayAhead):
            booked = auction.booked(t) * self._day_ahead_price(0, 0, t)
            return combine((self._day_ahead_price(*decided, t), mw), (booked, ONE))
        fields, mw = auction.fields, combine((1, mw), (auction.booked(t), ONE))
        price = fields["prices"][t] if "prices" in fields else node["auction_prices"][auction.name]
        if auction.energy:
            bought, sold = self._split(mw)
            fee = fields.get("fee_per_mwh", 0)
            return combine((price + fee, bought), (fee - price, sold))
        margin = fields.get("called_margin_per_mwh", 0)
        calls = auction.up * (node["price"] + margin) - auction.down * (node["price"] - margin)
        return combine((-price - auction.called * calls, mw))

    def _split(self, trade, most=None):
        bought, sold = self.lp.variable(0, most), self.lp.variable(0, most)
        self.lp.between(0, combine((1, trade), (-1, bought), (1, sold)), 0)
        return bought, sold

    def _run(self, t, node, levels, reserved):
        """Each storage's Run and the net flow, under the rules that a backing schedule lacks."""
        lp, hours = self.lp, self.hours
        production = at(self.agent, "net_production_mw", t, 0) + node.get("net_production_mw", 0)
        wasted = lp.variable(0, max(production, 0) * hours * self.agent.get("curtailable", False))
        own_use = combine((-production * hours, ONE), (1, wasted))
        runs, net = run_site(lp, self.market, self.storages, t, hours, levels, reserved, own_use)
        pairs = list(zip(self.storages, runs, strict=True))
        taken = [run.taken for s, run in pairs if s.get("charge_from_production_only")]
        given = [run.given for s, run in pairs if s.get("discharge_to_consumption_only")]
        lp.at_most(total([wasted, *taken]), max(production, 0) * hours)
        lp.at_most(total(given), max(-production, 0) * hours)
        if t + 1 == len(self.periods):
            for storage, run in pairs:
                lp.between(storage.get("final_min_mwh", 0), run.level, storage.get("final_max_mwh"))
        return runs, net

    def _count_cycles(self, t, storage, released, run):
        same_day = t == 0 or self.days[t] == self.days[t - 1]
        release = 1 / storage.get("discharge_efficiency", 1)
        released = combine((same_day, released), (release, run.given))
        if "max_cycles_per_day" in storage:
            self.lp.at_most(released, storage["max_cycles_per_day"] * span(storage))
        return released

    def _trade(self, t, node, levels, peak, new):
        """Each storage's Run, what the period costs, and the month's peak after it."""
        lp, hours, market = self.lp, self.hours, self.market
        energy, reserved = self._committed(t, new)
        runs, net = self._run(t, node, levels, reserved)
        if t > 0 and self.days[t].month != self.days[t - 1].month:
            peak = {}
        raised = lp.variable(0, 1e4)
        lp.at_most(combine((1, peak), (-1, raised)), 0)
        lp.at_most(combine((1 / hours, net), (-1, raised)), 0)
        spot_mw = combine((1 / hours, net), (-1, energy))
        bought, sold = self._split(spot_mw, market.get("spot_limit_mw"))
        wear = (storage.get("discharge_cost_per_mwh", 0) for storage in self.storages)
        cost = combine(
            (hours * (node["price"] + by_period(market, "buy_fee_per_mwh", t, 0)), bought),
            (hours * (by_period(market, "sell_fee_per_mwh", t, 0) - node["price"]), sold),
            (market.get("peak_charge_per_mw", 0), combine((1, raised), (-1, peak))),
            *zip(wear, (run.given for run in runs), strict=True),
            *((hours, self._delivery_cost(auction, t, node, new)) for auction in self.auctions),
        )
        return runs, cost, raised

    def _grow(self, t, parent, probability, cash, levels, released, peak, new):
        if t == len(self.periods):
            price = self.periods[-1]["nodes"][parent]["price"]
            for storage, level in zip(self.storages, levels, strict=True):
                share = storage.get("final_value_spot_share", 0)
                value = storage.get("final_value_per_mwh", 0) + share * price
                cash = combine((1, cash), (value, level))
            self.leaves.append((probability, cash))
            return
        new = self._commit(t, parent, new)
        for index, chance in enumerate(self.periods[t]["transitions"][parent]["probabilities"]):
            if chance == 0:
                continue
            node = self.periods[t]["nodes"][index]
            runs, cost, raised = self._trade(t, node, levels, peak, new)
            used = zip(self.storages, released, runs, strict=True)
            state = [run.level for run in runs], [self._count_cycles(t, *each) for each in used]
            rate = node.get("annual_interest_rate", self.market.get("annual_interest_rate", 0))
            after = combine(((1 + rate) ** (self.hours / 8760), cash), (-1, cost))
            self._grow(t + 1, index, probability * chance, after, *state, raised, new)
