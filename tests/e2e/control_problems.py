"""Control problems with published optima, restated from the examples of SDDP.jl."""

import math


def terms(*parts, **variables):
    """Terms from variable=coefficient, and from (coefficient, variable, parameter) parts."""
    listed = [(c, v, "") for v, c in variables.items()] + list(parts)
    return {"terms": [{"coefficient": c, "variable": v, "parameter": p} for c, v, p in listed]}


def constant(value):
    return (value, "", "")


def parameter(name, coefficient=1, variable=""):
    return (coefficient, variable, name)


def controls(*names, **upper):
    return [{"name": n} for n in names] + [{"name": n, "upper": u} for n, u in upper.items()]


def equal(expression, value=0):
    return expression | {"lower": value, "upper": value}


def at_most(expression, value=0):
    return expression | {"upper": value}


def cost(*pieces):
    return [{"pieces": list(pieces)}]


def outcomes(**values):
    rows = zip(*values.values(), strict=True)
    return [{"parameters": dict(zip(values, row, strict=True))} for row in rows]


def rows(*probabilities):
    return [{"probabilities": list(row)} for row in probabilities]


def state(name, initial, lower=0, upper=None):
    return {"name": name, "initial": initial, "lower": lower, "upper": upper}


def newsvendor():
    stage = {
        "before": controls("order"),
        "after": controls("sell"),
        "constraints": [
            at_most(terms(sell=1, order=-1)),
            at_most(terms(parameter("w", -1), sell=1)),
        ],
        "costs": cost(terms(order=1, sell=-2)),
        "noise": outcomes(w=[2, 3]),
    }
    return {"stages": [stage]}


def production():
    stage = {
        "before": controls("b1", "b2"),
        "after": controls("a1", "a2"),
        "constraints": [
            at_most(terms(a1=1, b1=-1)),
            at_most(terms(a2=1, b2=-1)),
            at_most(terms(parameter("w", -1), a1=1, a2=1)),
        ],
        "costs": cost(terms(b1=0.2, b2=0.7, a1=-2.33, a2=-2.54)),
        "noise": outcomes(w=[2, 10]),
    }
    return {"stages": [stage, stage]}


def farmer():
    crops = {
        "wheat": (150, 2.5, 200, 238, 170, None, 0),
        "corn": (230, 3, 240, 210, 150, None, 0),
        "beet": (260, 20, 0, 1000, 36, 6000, 10),
    }
    stage = {
        "before": controls(*crops),
        "after": [],
        "constraints": [at_most(terms(**dict.fromkeys(crops, 1)), 500)],
        "costs": [],
        "noise": outcomes(w=[1.2, 1, 0.8]),
    }
    for crop, (planting, harvest, need, buy, sale, quota, beyond) in crops.items():
        y, s, e = (f"{kind}_{crop}" for kind in ("buy", "sell", "excess"))
        stage["after"] += controls(y, e, **{s: quota})
        supply = terms(parameter("w", harvest, crop), **{y: 1, s: -1, e: -1})
        stage["constraints"].append(supply | {"lower": need})
        stage["costs"] += cost(terms(**{crop: planting, y: buy, s: -sale, e: -beyond}))
    return {"stages": [stage]}


def asset_management(as_chain):
    returns = outcomes(r1=[1.25, 1.06], r2=[1.14, 1.12])
    stage = {
        "before": controls("stocks", "bonds"),
        "constraints": [equal(terms(stocks=1, bonds=1, x=-1))],
        "dynamics": {"x": terms(parameter("r1", 1, "stocks"), parameter("r2", 1, "bonds"))},
    }
    chains = [{"nodes": returns, "transitions": rows(*[(0.5, 0.5)] * n)} for n in (1, 2, 2)]
    return {
        "states": [state("x", 55)],
        "stages": [stage | (chain if as_chain else {"noise": returns}) for chain in chains],
        "terminal_costs": cost(terms(constant(80), x=-1), terms(constant(320), x=-4)),
    }


def reservoir(level, *stages):
    """Each stage is (the demand constraint, its costs, its noise)."""
    common = {
        "after": controls("hydro", "thermal", "spill"),
        "dynamics": {"x": terms(parameter("w"), x=1, hydro=-1, spill=-1)},
    }
    return {
        "states": [level],
        "stages": [
            common | {"constraints": [demand], "costs": cost(costs), "noise": noise}
            for demand, costs, noise in stages
        ],
    }


def hydro_thermal_fast():
    demand = terms(hydro=1, thermal=1) | {"lower": 6}
    stages = [(demand, terms(thermal=5), outcomes(w=w)) for w in ([6], [2, 10])]
    return reservoir(state("x", 0, 0, 8), *stages)


def hydro_thermal_lattice():
    demand = equal(terms(hydro=1, thermal=1), 150)
    stages = [(demand, terms(thermal=c), outcomes(w=[0, 50, 100])) for c in (50, 100, 150)]
    return reservoir(state("x", 200, 0, 200), *stages)


def hydro_thermal_inner(stages=4):
    demand = equal(terms(parameter("d", -1), hydro=1, thermal=1))
    stage = demand, terms(spill=10, thermal=1), outcomes(w=[0, 5, 10], d=[7.5, 5, 2.5])
    return reservoir(state("x", 10, 5, 15), *[stage] * stages)


def decision_hazard(when, first_limit=None):
    def stage(limit):
        fields = {
            "before": [],
            "after": controls("hydro", "unmet"),
            "constraints": [equal(terms(thermal=1, hydro=1, unmet=1), 9)],
            "dynamics": {"x": terms(parameter("w"), x=1, hydro=-1)},
            "costs": cost(terms(thermal=20, unmet=500)),
            "noise": outcomes(w=[2, 3]),
        }
        fields[when] += controls(thermal=limit)
        return fields

    return {"states": [state("x", 6, 0, 8)], "stages": [stage(first_limit)] + [stage(None)] * 3}


def hydro_valley(markov, rain):
    def turbine(r, factor, curve):
        return [(factor * value, f"d{r}{k}", "") for k, value in enumerate(curve)]

    flow, power = (50, 60, 70), (55, 65, 70)
    income = [(c, v, "p") for r in (1, 2) for c, v, _ in turbine(r, -1, power)]
    common = {
        "after": controls("s1", "s2", "i1", "i2", *(f"d{r}{k}" for r in (1, 2) for k in range(3))),
        "constraints": [at_most(terms(*turbine(r, 1, (1, 1, 1))), 1) for r in (1, 2)]
        + [at_most(terms(parameter(f"w{r}", -1), (1, f"i{r}", ""))) for r in (1, 2)],
        "dynamics": {
            "x1": terms(*turbine(1, -1, flow), x1=1, i1=1, s1=-1),
            "x2": terms(*turbine(2, -1, flow), *turbine(1, 1, flow), x2=1, i2=1, s2=-1, s1=1),
        },
        "costs": cost(terms(*income, s1=1000, s2=1000)),
    }
    chains = [{"nodes": outcomes(p=[price])} for price in (1, 2, 3)]
    if markov:
        chains[1] = {"nodes": outcomes(p=[2, 1]), "transitions": rows((0.6, 0.4))}
        # The third node cannot occur.
        chains[2] = {
            "nodes": outcomes(p=[3, 4, 0]),
            "transitions": rows((0.6, 0.4, 0), (0.3, 0.7, 0)),
        }
    dry, wet = outcomes(w1=[0], w2=[0]), outcomes(w1=[0, 20, 50], w2=[0, 0, 20])
    return {
        "states": [state("x1", 200, 0, 200), state("x2", 200, 0, 200)],
        "stages": [
            common | chain | {"noise": wet if rain and t > 0 else dry}
            for t, chain in enumerate(chains)
        ],
    }


def stock():
    stages = [
        {
            "after": controls(a=0.5),
            "dynamics": {"x": terms(parameter("w"), x=1, a=-1)},
            "costs": cost(terms(a=math.sin(3 * t) - 1)),
            "noise": outcomes(w=[k / 30 for k in range(10)]),
        }
        for t in range(1, 6)
    ]
    return {"states": [state("x", 0.5, 0, 1)], "stages": stages}


# Each problem with its published optimum and that figure's tolerance.
PUBLISHED = {
    "newsvendor": (newsvendor(), -2, 1e-6),
    "production": (production(), -23.96, 0.01),
    "farmer": (farmer(), -108390, 0.1),
    "assets-noise": (asset_management(as_chain=False), 1.514, 1e-4),
    "assets-chain": (asset_management(as_chain=True), 1.514, 1e-4),
    "hydro-fast": (hydro_thermal_fast(), 10, 1e-6),
    "hydro-lattice": (hydro_thermal_lattice(), 8333.3333, 1e-4),
    "hydro-inner": (hydro_thermal_inner(), 45.833, 0.1),
    "hazard-decision": (decision_hazard("after"), 400, 1e-6),
    "decision-hazard": (decision_hazard("before"), 410, 1e-6),
    "decision-hazard-cold": (decision_hazard("before", first_limit=0), 650, 1e-6),
    "valley": (hydro_valley(markov=False, rain=False), -835, 1e-3),
    "valley-rain": (hydro_valley(markov=False, rain=True), -838.33, 1e-2),
    "valley-markov": (hydro_valley(markov=True, rain=False), -851.8, 1e-2),
    "valley-markov-rain": (hydro_valley(markov=True, rain=True), -855, 1),
    "stock": (stock(), -1.471, 1e-3),
}
