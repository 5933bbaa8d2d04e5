"""Prices a small ValueRequest as one LP over its whole tree, with HiGHS.

It follows the API's definitions literally, and shares no code or formulation with the engines:
cash is summed along each path, commitments are paid on delivery, and the price is a variable.
"""

import math

from linear_program import InfeasibleError, combine
from site_tree import Tree


def smooth_utility(utility, cash):
    """A function from wealth to a tangent's point, height and slope, scaled to rise like money."""
    if "power" in utility:
        gamma = utility["power"]["relative_risk_aversion"]

        def power(wealth):
            ratio = max(wealth / cash, 0.2)
            height = math.log(ratio) if gamma == 1 else (ratio ** (1 - gamma) - 1) / (1 - gamma)
            return cash * ratio, cash * height, ratio**-gamma

        return power
    rho = utility["exponential"]["risk_aversion"]

    def exponential(wealth):
        exponent = min(-rho * (wealth - cash), 7)
        return cash - exponent / rho, -math.expm1(exponent) / rho, math.exp(exponent)

    return exponential


def optimise(request, with_priced, target=None):
    """The best utility or, given a target for that, the most that can be paid to reach it."""
    tree = Tree(request, with_priced, pays=target is not None)
    lp, utility = tree.lp, tree.agent.get("utility", {})
    heights = [lp.variable() for _ in tree.leaves]
    paths = [(height, wealth) for height, (_, wealth) in zip(heights, tree.leaves, strict=True)]
    total = combine(*((p, height) for height, (p, _) in zip(heights, tree.leaves, strict=True)))

    def add_tangent(height, wealth, point, value, slope):
        lp.at_most(combine((1, height), (-slope, wealth)), value - slope * point)

    cash = tree.agent.get("initial_cash", 0)
    smooth = smooth_utility(utility, cash) if {"power", "exponential"} & set(utility) else None
    threshold = lp.variable(-1e8, 1e8)
    for height, wealth in paths:
        if "piecewise_linear" in utility:
            points = [(p["wealth"], p["utility"]) for p in utility["piecewise_linear"]["points"]]
            for (x0, u0), (x1, u1) in zip(points, points[1:], strict=False):
                add_tangent(height, wealth, x0, u0, (u1 - u0) / (x1 - x0))
        elif "cvar" in utility:
            weight, tail = utility["cvar"]["weight"], utility["cvar"]["tail"]
            shortfall = lp.variable(0)
            lp.at_most(combine((1, threshold), (-1, wealth), (-1, shortfall)), 0)
            mix = combine((1 - weight, wealth), (weight, threshold), (-weight / tail, shortfall))
            add_tangent(height, mix, 0, 0, 1)
        else:
            add_tangent(height, wealth, *(smooth(cash) if smooth else (0, 0, 1)))
        if "power" in utility:
            lp.between(0, wealth, None)
    if target is not None:
        lp.between(target, total, None)
    objective = total if target is None else tree.payment
    for _ in range(200):
        value = lp.maximise(objective)
        tangents = [smooth(value(wealth)) for _, wealth in paths] if smooth else []
        excess = [value(path[0]) - touch[1] for path, touch in zip(paths, tangents, strict=False)]
        if all(each < 1e-7 for each in excess):
            return value(objective)
        for path, tangent, each in zip(paths, tangents, excess, strict=True):
            if each > 1e-8:
                add_tangent(*path, *tangent)
    raise AssertionError("the tangents did not settle")


def without_storages(request):
    """The request that `storages` are taken from: it keeps its bookings if it can meet them."""
    auctions = request["market"].get("auctions", [])
    if not any(any(auction.get("committed_mw", [])) for auction in auctions):
        return request
    try:
        optimise(request, False)
    except InfeasibleError:
        emptied = [a | {"committed_mw": [0] * len(a.get("committed_mw", []))} for a in auctions]
        return request | {"market": request["market"] | {"auctions": emptied}}
    return request


def buyer_price(request):
    return optimise(request, True, optimise(without_storages(request), False))


def seller_price(request):
    return -optimise(without_storages(request), False, optimise(request, True))
