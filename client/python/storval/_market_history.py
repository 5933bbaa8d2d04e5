"""A history of named series from the columns of a frame, as `storval --prices` makes from files."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import pandas as pd

from storval._history import Series, history_with_doubts
from storval._times import times_of, zone_name
from storval.v1.auction_pb2 import Auction
from storval.v1.calibrate_pb2 import PriceHistory
from storval.v1.market_pb2 import Market

Columns: TypeAlias = "pd.DataFrame | Mapping[str, Series]"


def trades_spot(market: Market) -> bool:
    return not market.HasField("spot_limit_mw") or market.spot_limit_mw != 0


def _driver(word: str) -> PriceHistory.Series:
    found = re.fullmatch(r"([^@]+)|(.+)@(\d\d?):([0-5]\d)", word)
    minutes = 60 * int(found[3]) + int(found[4]) if found and found[2] else 0
    if not found or minutes > 24 * 60:
        raise ValueError(f"drivers: {word!r} must be COLUMN, or COLUMN@HH:MM up to 24:00")
    driver = PriceHistory.Series(name=found[1] or found[2], driver=True)
    if found[2]:
        driver.published_at.FromSeconds(60 * minutes)
    return driver


def market_history(
    columns: Columns, market: Market, spot: str | None, drivers: Iterable[str]
) -> tuple[PriceHistory, str]:
    """The spot price, the auctions without prices and the drivers; and the first one's zone."""
    zones: list[str] = []

    def read(name: str, path: str, energy: bool, step: int | None = None) -> PriceHistory:
        if name not in columns:
            raise ValueError(f"{path}: no column is called {name!r}; there are {list(columns)}")
        try:
            part = history_with_doubts(columns[name], step, energy)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None
        for doubt in part.doubts:
            doubt.text = f"column {name!r}: {doubt.text}"
        zones.append(zone_name(times_of(columns[name].index, name)))
        return part

    named = [
        (
            PriceHistory.Series(name=auction.name),
            read(auction.name, f"market.auctions[{i}].prices", auction.product == Auction.ENERGY),
        )
        for i, auction in enumerate(market.auctions)
        if not auction.prices
    ]
    steps = [part.step.seconds for _, part in named]
    if spot is not None:
        history = read(spot, "spot", True)
        if steps and min(steps) < history.step.seconds:
            history = read(spot, "spot", True, min(steps))
    elif trades_spot(market) or not named:
        raise TypeError(
            f"prices: expected a pandas Series, found a {type(columns).__name__}; "
            f"spot= names the spot price among {list(columns)}"
        )
    else:
        history = PriceHistory()
        history.step.FromSeconds(min(steps))
    for driver in map(_driver, [drivers] if isinstance(drivers, str) else drivers):
        named.append((driver, read(driver.name, "drivers", False)))
    for series, part in named:
        series.segments.extend(part.segments)
        if part.step != history.step:
            series.step.CopyFrom(part.step)
        history.series.append(series)
        history.doubts.extend(part.doubts)
    return history, zones[0]
