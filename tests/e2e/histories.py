"""Small made-up histories of several markets."""

import functools
import math
import random
from datetime import UTC, datetime, timedelta

from auction_sites import GERMANY

START = datetime(2025, 1, 5, 23, tzinfo=UTC)  # A Monday's midnight in Berlin.
DAYS = 32
SPAN = "--from", "2025-02-03", "--to", "2025-02-05"
# Only day_ahead and afrr_up, which keeps the solves short.
BIDDER = {
    "horizon": {"time_zone": "Europe/Berlin"},
    "storages": GERMANY["storages"],
    "market": {
        "spot_limit_mw": 0,
        "auctions": [
            each
            for name in ("day_ahead", "afrr_up")
            for each in GERMANY["market"]["auctions"]
            if each["name"] == name
        ],
    },
}
SPOT_TRADER = {key: BIDDER[key] for key in ("horizon", "storages")}


@functools.cache
def hours():
    rng, rows = random.Random(1), []
    for t in range(24 * DAYS):
        if t % 24 == 0:
            wind = rng.uniform(5000, 30000)
        if t % 4 == 0:
            reserve = rng.uniform(4, 20)
        ahead = 110 - wind / 600 - 40 * math.cos(t * math.pi / 6) + rng.gauss(0, 5)
        spike = rng.choice([0] * 30 + [200])
        numbers = {
            "day_ahead": ahead,
            "afrr_up": reserve,
            "real_time": ahead + rng.gauss(0, 10) + spike,
            "wind": wind,
        }
        time = (START + timedelta(hours=t)).strftime("%Y-%m-%dT%H:%M:%SZ")
        rows.append({"time": time} | {name: round(each, 2) for name, each in numbers.items()})
    return rows


def write_history(path, *columns, rows=None):
    """The hours as CSV, with all columns unless some are named."""
    names = ["time", *columns] if columns else list(hours()[0])
    lines = [names, *([row[name] for name in names] for row in rows or hours())]
    path.write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return path
