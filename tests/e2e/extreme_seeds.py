"""Small ordinary requests that together use every field, for test_extreme_numbers.py."""

import math

HORIZON = {"start": "2025-01-06T00:00:00Z", "period": "3600s", "periods": 3}
STORAGE = {
    "capacity_mwh": 4,
    "min_mwh": 0.5,
    "initial_mwh": 1,
    "final_min_mwh": 1,
    "charge_mw": 2,
    "discharge_mw": 2,
    "charge_efficiency": 0.9,
    "availability": [1, 0.9, 1],
    "inflow_mw": [0.1, 0.1, 0.1],
}
CYCLING = STORAGE | {"max_cycles_per_day": 1}
PROCESS = {"mean_reversion": 0.3, "volatility": 10, "step": "3600s", "deviation_scale": [1, 1, 1]}
NORMAL = PROCESS | {"transform": "IDENTITY", "mean": [30, 20, 60]}
FAT_TAILS = PROCESS | {"transform": "ASINH", "scale": 30, "volatility": 0.2}
CURVE = FAT_TAILS | {"expected_prices": [30, 20, 60]}
LOGNORMAL = PROCESS | {"transform": "LOGARITHM", "volatility": 0.2, "mean": [3.4, 3, 4]}
SLOW = {"mean_reversion": 0.05, "volatility": 3}
SUN = {"mean_reversion": 0.2, "volatility_mw": 0.2, "correlation": -0.3, "scale": [1, 1, 1]}
DAY_AHEAD = {"block_periods": 1, "gate_closure": "0s", "limit_mw": 1, "committed_mw": [0.5]}
HALVES = {"probabilities": [0.5, 0.5]}
CHAIN = {
    "markov_chain": {
        "periods": [
            {"nodes": [{"price": low}, {"price": low + 25}], "transitions": [HALVES] * rows}
            for low, rows in [(20, 1), (10, 2), (40, 2)]
        ]
    }
}
KNOWN = {"known_prices": {"prices": [30, 20, 60]}}
AVERSE = {"exponential": {"risk_aversion": 0.01}}
KINKED = {"points": [{"wealth": w, "utility": u} for w, u in [(0, 0), (60, 60), (200, 130)]]}


def site(spot, engine="AUTO", storage=STORAGE, market=None, agent=None, **more):
    process = "transform" in spot
    return {
        "horizon": HORIZON,
        "storages": [storage],
        "market": {"spot": {"mean_reverting": spot} if process else spot, **(market or {})},
        "agent": {"net_production_mw": [1, -1, 0.5], **(agent or {})},
        "solver": {"engine": engine, "relative_gap": 0.01, "time_limit": "600s"},
        **({"discretization": {"nodes": 3}} if process else {}),
        **more,
    }


TWO_FACTORS = {"discretization": {"nodes": 2, "second_factor_nodes": 2}}
SITES = {
    "level": site(NORMAL, agent={"utility": AVERSE}),
    "sddp": site(NORMAL, "SDDP", CYCLING, agent={"utility": AVERSE}, include_seller_price=True),
    "curve": site(CURVE, discretization={}),
    "slow": site(NORMAL | {"slow_factor": SLOW}, **TWO_FACTORS),
    "sun": site(NORMAL | {"production_factor": SUN}, **TWO_FACTORS),
    "chain": site(CHAIN),
    "chain-sddp": site(CHAIN, "SDDP"),
    "known": site(KNOWN),
    "known-sddp": site(KNOWN, "SDDP"),
    "day-ahead": site(CHAIN, market={"day_ahead": DAY_AHEAD, "buy_fee_per_mwh": 1}),
    "portfolio": site(CHAIN, agent={"existing_storages": [CYCLING]}),
    "power": site(
        CHAIN, agent={"initial_cash": 500, "utility": {"power": {"relative_risk_aversion": 2}}}
    ),
    "cvar": site(CHAIN, agent={"utility": {"cvar": {"weight": 0.5, "tail": 0.3}}}),
    "points": site(CHAIN, agent={"utility": {"piecewise_linear": KINKED}}),
}
LOG_SITE = site(LOGNORMAL, discretization={"method": "GAUSS_HERMITE", "nodes": 3})


def term(variable, coefficient=1, parameter=""):
    return {"variable": variable, "coefficient": coefficient, "parameter": parameter}


def shop(most_bought):
    sales = {"terms": [term("sell", -1, "price"), term("buy", 2)]}
    stages = [
        {
            "before": [{"name": "buy", "upper": most_bought}],
            "after": [{"name": "sell", "upper": 10}],
            "dynamics": {"stock": {"terms": [term("stock"), term("buy"), term("sell", -1)]}},
            "constraints": [{"terms": [term("sell"), term("", -1, "demand")], "upper": 0}],
            "costs": [{"pieces": [sales]}],
            "nodes": [{"parameters": {"price": 3}}, {"parameters": {"price": 6}}],
            "transitions": [HALVES] * rows,
            "edges": [{"parent": 0, "node": 1, "parameters": {"price": 5}}],
            "noise": [{"probability": 0.5, "parameters": {"demand": d}} for d in (1, 3)],
        }
        for rows in (1, 2)
    ]
    return {
        "states": [{"name": "stock", "initial": 1, "lower": 0, "upper": 10}],
        "stages": stages,
        "terminal_costs": [{"pieces": [{"terms": [term("stock", -1)]}]}],
    }


CONTROL = {"problem": shop(3), "without": shop(1), "solver": {"relative_gap": 0.01}}
TRAINED = {name: SITES[name] for name in ("level", "sddp", "slow", "day-ahead", "power")}
TRAINED["control"] = CONTROL

STATES = {
    "level": {"levels_mwh": [2]},
    "power": {"levels_mwh": [2], "cash": 500},
    "sddp": {"levels_mwh": [2], "cycles_used_today": [0.1]},
    "day-ahead": {"levels_mwh": [2], "committed_mw": [0.5], "committed_prices": [25]},
}
HISTORY = {
    "step": "21600s",
    "segments": [
        {
            "start": "2025-01-01T00:00:00Z",
            "prices": [50 + 20 * math.sin(1.5 * i) + i % 7 for i in range(40)],
        }
    ],
}
MODEL = {
    "method": "ADAPTIVE",
    "step": "21600s",
    "time_zone": "UTC",
    "history_end": "2025-01-06T00:00:00Z",
    "transform": "IDENTITY",
    "annual_pattern": [50],
    "weekly_pattern": [0] * 7,
    "daily_pattern": [-10, 5, -5, 10],
    "mean_reversion": 0.3,
    "volatility": 8,
    "deviation_scale": [1] * 4,
    "outlook": [2, 1],
}
DAY = {"start": "2025-01-11T00:00:00Z", "period": "21600s", "periods": 4}
PAPER = {"calibration": {"method": "PAPER"}}
BACKTEST = {
    "request": {"storages": [{"capacity_mwh": 12, "charge_mw": 2, "discharge_mw": 2}]},
    "history": HISTORY,
    "start": "2025-01-10T00:00:00Z",
    "end": "2025-01-10T12:00:00Z",
}
RESERVE = {"name": "up", "product": "RESERVE_UP", "sustain": "3600s", "called_share": 0.1}
ENERGY = {"name": "energy", "product": "ENERGY", "gate_closure": "21600s", "lot_mw": 0.1}
AUCTIONS = {"auctions": [ENERGY, RESERVE]}
SERIES = [{"name": name, "segments": HISTORY["segments"]} for name in ("energy", "up", "wind")]
SERIES[2] |= {"driver": True, "published_at": "36000s", "step": "21600s"}
BIDDING = {
    "request": BACKTEST["request"] | {"market": AUCTIONS},
    "history": HISTORY | {"series": SERIES},
}
HELD = {"levels_mwh": [6], "auctions": [{"auction": "energy", "committed_mw": [0.5, -0.5, 0]}]}
PLAN = BIDDING | {
    "at": "2025-01-09T12:00:00Z",
    "state": {
        "time": "2025-01-09T12:00:00Z",
        "site": HELD,
        "first_time": "2025-01-08T00:00:00Z",
        "planned_at": "2025-01-09T06:00:00Z",
        "planned_from": HELD,
    },
}
REGIME = {"spreads": [-1, 2], "transitions": [HALVES] * 2}
DAYS_MODEL = {key: MODEL[key] for key in ("step", "time_zone", "history_end")} | {
    "method": "REAL_TIME",
    "days": {
        "start": "2025-01-05T00:00:00Z",
        "series": [{"prices": [30, 20, 60, 40], "forecasts": [35, 25, 50, 40]}],
        "spread": {
            "scale_floor": 10,
            "regimes": [REGIME] * 24,
            "last_probabilities": [0.5, 0.5],
            "outlook": [1],
        },
    },
}
REAL_TIME = {
    "day_ahead_prices": [30, 20, 60],
    "spread_scales": [5, 5, 9],
    "regimes": [REGIME],
    "regime_by_period": [0, 0, 0],
    "initial_probabilities": [0.5, 0.5],
}
FORECASTS = {"paths": [{"series": [{"forecasts": [30, 20, 60], "errors": [4, -3, 9]}]}]}
MORE_SITES = {
    "real-time": site({"real_time": REAL_TIME}),
    "days": site({"forecast_days": FORECASTS}),
}
PATH = {"prices": [30, 20, 60], "net_production_mw": [1, -1, 0.5]}


def of_policies(fields, names=("level", "sddp")):
    return {name: {"valuation_id": name} | fields for name in names}


def in_each_state(fields):
    return {name: {"valuation_id": name, "state": state} | fields for name, state in STATES.items()}


SEEDS = {
    "Value": SITES | MORE_SITES,
    "SolveControl": {
        "neutral": CONTROL,
        "averse": CONTROL | {"exponential_utility": AVERSE["exponential"]},
    },
    "CreateValuation": {"log": {"request": LOG_SITE}, "control": {"control_request": CONTROL}},
    "ListValuations": {"all": {}},
    "Decide": in_each_state({"period": 2, "observation": {"price": 35}}),
    "DecideControl": of_policies(
        {"stage": 2, "states": {"stock": 2}, "outcome": {}, "before": {"buy": 1}}, ["control"]
    ),
    "Simulate": of_policies(
        {"path_count": 5, "quantile_probabilities": [0.5], "include_bands": True}
    )
    | {
        "given": {"valuation_id": "level", "given_paths": [PATH]},
        "given-sddp": {"valuation_id": "sddp", "given_paths": [PATH]},
        "slow": {"valuation_id": "slow", "given_paths": [PATH | {"slow_deviations": [0, 1, 2]}]},
    },
    "Bids": in_each_state({"period": 2, "observation": {}}),
    "Hedges": of_policies({"paths": 20}),
    "ValueFunctions": in_each_state({"periods": [1], "nodes": [0], "levels_mwh": [1, 2]}),
    "Sweep": {
        "level": {"request": SITES["level"], "axes": [{"parameter": "power_mw", "values": [2]}]}
    },
    "Calibrate": {
        "adaptive": {"history": HISTORY, "horizon": DAY},
        "model": {"model": MODEL, "horizon": DAY, "expected_prices": [40, 50, 45, 60]},
        "auctions": {"history": BIDDING["history"], "market": AUCTIONS, "horizon": DAY},
        "days": {"model": DAYS_MODEL, "horizon": DAY},
        "paper": {"history": HISTORY, "horizon": DAY} | PAPER,
        "fat-tails": {
            "model": MODEL
            | {
                "transform": "ASINH",
                "scale": 1,
                "annual_pattern": [4],
                "daily_pattern": [0] * 4,
                "volatility": 0.2,
            }
        },
    },
    "Backtest": {"adaptive": BACKTEST, "auctions": BACKTEST | BIDDING},
    "Plan": {"auctions": PLAN},
}
