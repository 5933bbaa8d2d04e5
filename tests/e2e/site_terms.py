"""Reads a ValueRequest's calendar, auctions and prices as the API defines them, apart from core."""

import itertools
from dataclasses import dataclass
from datetime import UTC, datetime, time, timedelta
from zoneinfo import ZoneInfo


def seconds(duration):
    return float(duration.removesuffix("s"))


def at(message, field, index, default):
    series = message.get(field, [])
    return series[index] if index < len(series) else default


def by_period(message, field, index, default=None):
    return at(message, field + "_by_period", index, message.get(field, default))


def level_bounds(storage, t):
    """The lowest and highest level after the period with index t. -1 is before the first."""
    if t < 0:
        initial = storage.get("initial_mwh", 0)
        return min(storage.get("min_mwh", 0), initial), max(storage["capacity_mwh"], initial)
    return by_period(storage, "min_mwh", t, 0), by_period(storage, "capacity_mwh", t)


class Calendar:
    def __init__(self, horizon):
        self.zone = ZoneInfo(horizon.get("time_zone", "UTC"))
        start, period = datetime.fromisoformat(horizon["start"]), seconds(horizon["period"])
        self.hours = period / 3600
        self.starts = [start + timedelta(seconds=period * t) for t in range(horizon["periods"])]
        self.local = [each.astimezone(self.zone) for each in self.starts]
        self.days = [each.date() for each in self.local]


@dataclass
class Block:
    gate: datetime
    seen: int  # How many periods started before the gate.
    slots: list  # Each is a list of periods' indices.

    @property
    def periods(self):
        return [t for slot in self.slots for t in slot]


class Auction:
    """One of market.auctions. `blocks` holds those that take new commitments."""

    def __init__(self, fields, calendar):
        self.fields, self.name = fields, fields["name"]
        self.energy = fields["product"] == "ENERGY"
        self.up = fields["product"] in ("RESERVE_UP", "RESERVE_SYMMETRIC")
        self.down = fields["product"] in ("RESERVE_DOWN", "RESERVE_SYMMETRIC")
        self.limit = fields.get("limit_mw")
        self.sustain = seconds(fields.get("sustain", "0s")) / 3600
        self.headroom = fields.get("headroom_factor", 1)
        self.called = fields.get("called_share", 0)
        blocks = [] if self.limit == 0 else self._all_blocks(calendar)
        self.blocks = [block for block in blocks if self._is_open(block, calendar)]
        self.gates = {t: block.gate for block in self.blocks for t in block.periods}

    def booked(self, t):
        return at(self.fields, "committed_mw", t, 0)

    def _is_open(self, block, _calendar):
        return block.periods[0] >= len(self.fields.get("committed_mw", []))

    def _all_blocks(self, calendar):
        size = self.fields.get("block_periods")
        day_start = timedelta(seconds=seconds(self.fields.get("day_start", "0s")))
        length = timedelta(seconds=seconds(self.fields.get("product_length", "0s")))

        def day_began(t):
            day = (calendar.local[t].replace(tzinfo=None) - day_start).date()
            return datetime.combine(day, time()) + day_start

        def block_start(t):
            if size:
                return calendar.starts[t - t % size]
            return day_began(t).replace(tzinfo=calendar.zone).astimezone(UTC)

        def slot(t):
            if length <= timedelta(hours=calendar.hours):
                return t
            clock = calendar.local[t]
            repeated = length <= timedelta(hours=1) and clock.fold
            return day_began(t), (clock.replace(tzinfo=None) - day_began(t)) // length, repeated

        for start, periods in itertools.groupby(range(len(calendar.starts)), block_start):
            gate = start - timedelta(seconds=seconds(self.fields.get("gate_closure", "0s")))
            slots = [list(run) for _, run in itertools.groupby(periods, slot)]
            yield Block(gate, sum(each < gate for each in calendar.starts), slots)


class DayAhead(Auction):
    """market.day_ahead."""

    def __init__(self, fields, calendar):
        fixed = {"name": "day_ahead", "product": "ENERGY", "backed": False}
        super().__init__({"limit_mw": 0} | fields | fixed, calendar)

    def _is_open(self, block, calendar):
        return block.gate >= calendar.starts[0]


def auctions_of(market, calendar):
    listed = [Auction(fields, calendar) for fields in market.get("auctions", [])]
    return listed + ([DayAhead(market["day_ahead"], calendar)] if "day_ahead" in market else [])


def chain_of(market):
    """The periods of a markov_chain, also for known prices and for a market with no spot."""
    spot = market.get("spot", {})
    if "markov_chain" in spot:
        return spot["markov_chain"]["periods"]
    stand_in = (auction for auction in market.get("auctions", []) if auction["product"] == "ENERGY")
    prices = (spot["known_prices"] if spot else next(stand_in))["prices"]
    return [{"nodes": [{"price": p}], "transitions": [{"probabilities": [1]}]} for p in prices]
