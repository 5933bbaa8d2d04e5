"""A client for storval-server. The generated messages and stubs are in storval.v1."""

from storval._client import Client
from storval._connection import StorvalError, StorvalWarning
from storval._frames import (
    Backtest,
    Bids,
    Hedges,
    Ladder,
    Plan,
    Simulation,
    commitments,
    gates,
    markets,
)
from storval._history import price_history, read_parquet
from storval._known_prices import with_known_prices
from storval._messages import value_request

__all__ = [
    "Backtest",
    "Bids",
    "Client",
    "Hedges",
    "Ladder",
    "Plan",
    "Simulation",
    "StorvalError",
    "StorvalWarning",
    "commitments",
    "gates",
    "markets",
    "price_history",
    "read_parquet",
    "value_request",
    "with_known_prices",
]
