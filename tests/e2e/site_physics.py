"""A period's power, level, reserve and connection rules, as rows of the reference's LP."""

from dataclasses import dataclass

from linear_program import ONE, combine, total
from site_terms import at, by_period, level_bounds


@dataclass
class Run:
    """A storage's period, in MWh. `taken` and `given` include what is called."""

    charge: dict
    discharge: dict
    taken: dict
    given: dict
    level: dict


def run_storage(lp, storage, t, hours, before, shares):
    """`before` is the level, and `shares` pairs each reserve with this storage's MW of it."""
    powers = storage.get("charge_mw", 0), storage.get("discharge_mw", 0)
    into, out_of = storage.get("charge_efficiency", 1), storage.get("discharge_efficiency", 1)
    available = at(storage, "availability", t, 1)
    charge, discharge = (lp.variable(0, None if power else 0) for power in powers)
    used = [(1 / (p * hours), x) for p, x in zip(powers, (charge, discharge), strict=True) if p]
    lp.at_most(combine(*used), available)
    up = [(reserve, mw) for reserve, mw in shares if reserve.up]
    down = [(reserve, mw) for reserve, mw in shares if reserve.down]
    taken = combine((1, charge), *((reserve.called * hours, mw) for reserve, mw in down))
    given = combine((1, discharge), *((reserve.called * hours, mw) for reserve, mw in up))
    inflow = at(storage, "inflow_mw", t, 0)
    spill = lp.variable(0, storage.get("max_spill_mw", inflow) * hours)
    level = lp.variable(*level_bounds(storage, t))
    balance = combine(
        ((1 - storage.get("self_discharge_per_day", 0)) ** (hours / 24), before),
        (into, taken),
        (-1 / out_of, given),
        (inflow * hours, ONE),
        (-1, spill),
        (-1, level),
    )
    lp.between(0, balance, 0)
    for sign, held, power in ((-1, down, powers[0]), (1, up, powers[1])):
        flow = combine((sign / hours, discharge), (-sign / hours, charge))
        lp.at_most(combine((1, flow), *((r.headroom, mw) for r, mw in held)), power * available)
    for period, each in ((t - 1, before), (t, level)):
        lowest, highest = level_bounds(storage, period)
        lp.between(lowest, combine((1, each), *((-r.sustain / out_of, mw) for r, mw in up)), None)
        lp.at_most(combine((1, each), *((r.sustain * into, mw) for r, mw in down)), highest)
    return Run(charge, discharge, taken, given, level)


def run_site(lp, market, storages, t, hours, levels, reserved, own_use):
    """Returns each storage's Run, and the net flow in MWh.

    `reserved` pairs each reserve with its MW, and `own_use` is the net flow without the storages.
    """
    shares = [[(reserve, lp.variable(0)) for reserve, _ in reserved] for _ in storages]
    for index, (_, mw) in enumerate(reserved):
        lp.between(0, combine((1, total(each[index][1] for each in shares)), (-1, mw)), 0)
    states = zip(storages, levels, shares, strict=True)
    runs = [run_storage(lp, storage, t, hours, *state) for storage, *state in states]
    net = combine(
        (1, own_use), *((1, run.charge) for run in runs), *((-1, run.discharge) for run in runs)
    )
    up, down = (total(mw for r, mw in reserved if getattr(r, way)) for way in ("up", "down"))
    for sign, called, field in ((1, down, "import_limit_mw"), (-1, up, "export_limit_mw")):
        lp.between(None, combine((sign / hours, net), (1, called)), by_period(market, field, t))
    return runs, net
