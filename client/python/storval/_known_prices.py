"""A request's prices from the columns of a frame."""

import pandas as pd

from storval._messages import Fields, File, Indexes, complete_horizon, to_message
from storval.v1.market_pb2 import KnownPrices
from storval.v1.value_pb2 import ValueRequest


def with_known_prices(
    request: ValueRequest | Fields | File, prices: pd.DataFrame, spot: str | None = None
) -> ValueRequest:
    """The request, where each auction without prices has the column of exactly its name.

    `spot` names the column that replaces market.spot. The index completes the horizon, and must
    agree with it.
    """
    indexes: Indexes = []
    known = to_message(ValueRequest, request, indexes)

    def column(name: str, path: str) -> list[float]:
        if name not in prices.columns:
            raise ValueError(f"{path}: no column is called {name!r}; there are {list(prices)}")
        try:
            return list(to_message(KnownPrices, {"prices": prices[name]}, indexes).prices)
        except ValueError as error:
            raise ValueError(f"column {name!r}: {error}") from None

    if spot is not None:
        known.market.spot.Clear()
        known.market.spot.known_prices.prices.extend(column(spot, "spot"))
    for index, auction in enumerate(known.market.auctions):
        if not auction.prices:
            auction.prices.extend(column(auction.name, f"market.auctions[{index}].prices"))
    complete_horizon(known.horizon, indexes)
    return known
