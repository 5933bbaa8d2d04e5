"""Responses as data frames. Columns have the names of the proto's fields."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from google.protobuf.message import Message

from storval.v1.analysis_pb2 import (
    BidsResponse,
    HedgesResponse,
    SweepResponse,
    ValueFunctionsResponse,
)
from storval.v1.auction_pb2 import Gate, MarketProfit
from storval.v1.calibrate_pb2 import BacktestResponse
from storval.v1.decide_pb2 import DecideResponse
from storval.v1.plan_pb2 import PlanResponse, PlanState
from storval.v1.simulate_pb2 import SimulateResponse
from storval.v1.valuation_pb2 import Valuation
from storval.v1.value_pb2 import ValueResponse


def _cell(message: Any, name: str) -> Any:
    field = message.DESCRIPTOR.fields_by_name[name]
    if field.has_presence and not message.HasField(name):
        return None
    value = getattr(message, name)
    if field.enum_type:
        known = field.enum_type.values_by_number.get(value)
        return known.name if known else value
    if hasattr(value, "ToDatetime"):
        return pd.Timestamp(value.ToNanoseconds(), tz="UTC")
    return value


def _rows(messages: Iterable[Message], kind: type[Message]) -> pd.DataFrame:
    names = [field.name for field in kind.DESCRIPTOR.fields]
    return pd.DataFrame([[_cell(row, name) for name in names] for row in messages], columns=names)


def _series_fields(message: Any, suffix: str = "") -> dict[str, list[float]]:
    """The lists of numbers that a message holds."""
    return {
        field.name + suffix: list(value)
        for field, value in message.ListFields()
        if field.type == field.TYPE_DOUBLE and not isinstance(value, float)
    }


def _suffixed(storages: Sequence[Any]) -> list[tuple[str, Any]]:
    return [(f"_{i}" if len(storages) > 1 else "", each) for i, each in enumerate(storages)]


def _rows_with_times(messages: Iterable[Message], kind: type[Message], zone: str) -> pd.DataFrame:
    frame = _rows(messages, kind)
    for field in kind.DESCRIPTOR.fields:
        if field.message_type and field.message_type.name == "Timestamp":
            frame[field.name] = pd.to_datetime(frame[field.name], utc=True).dt.tz_convert(zone)
    return frame


def markets(result: ValueResponse) -> pd.DataFrame:
    """The expected profit by market, for a site with auctions."""
    return _rows(result.markets, MarketProfit).set_index("name")


def commitments(answer: DecideResponse | BidsResponse, time_zone: str = "UTC") -> pd.DataFrame:
    """The bids to make now, by auction and start of delivery."""
    frame = _rows_with_times(answer.commitments, DecideResponse.Commitment, time_zone)
    return frame.astype({"opportunity_cost": float}).set_index(["auction", "start"])


def gates(answer: DecideResponse | BidsResponse, time_zone: str = "UTC") -> pd.DataFrame:
    """What has closed and what comes next, by auction."""
    frame = _rows_with_times(answer.gates, Gate, time_zone)
    return frame.astype({"next_decision_period": "Int64"}).set_index("auction")


@dataclasses.dataclass(frozen=True)
class Simulation:
    """An auction's columns end in its name."""

    response: SimulateResponse
    starts: pd.DatetimeIndex
    auction_names: Sequence[str] = ()

    @property
    def outcomes(self) -> "pd.Series[float]":
        """Each path's terminal wealth."""
        outcomes = list(self.response.terminal_wealth.outcomes)
        return pd.Series(outcomes, name="terminal_wealth", dtype=float).rename_axis("path")

    @property
    def paths(self) -> pd.DataFrame:
        """The `returned_paths`, by path and period. Several storages' columns end in _0, _1, ..."""
        frames = {}
        for number, path in enumerate(self.response.paths):
            columns = _series_fields(path)
            for suffix, storage in _suffixed(path.storages):
                columns |= _series_fields(storage, suffix)
            for auction in path.auctions:
                columns |= _series_fields(auction, f"_{auction.auction}")
            frames[number] = pd.DataFrame(columns, index=self.starts)
        return pd.concat(frames, names=["path"]) if frames else pd.DataFrame()

    @property
    def bands(self) -> pd.DataFrame:
        """With `include_bands`: by period, a column for each quantity and "mean" or probability."""
        if not self.response.HasField("bands"):
            return pd.DataFrame()
        bands = {"price": self.response.bands.price}
        for suffix, storage in _suffixed(self.response.bands.storages):
            bands |= {field.name + suffix: band for field, band in storage.ListFields()}
        for name, band in zip(self.auction_names, self.response.bands.auction_mw, strict=False):
            bands[f"quantity_mw_{name}"] = band
        if self.response.bands.HasField("spot_trade_mw"):
            bands["spot_trade_mw"] = self.response.bands.spot_trade_mw
        columns: dict[tuple[str, str | float], list[float]] = {}
        for name, band in bands.items():
            columns[name, "mean"] = list(band.mean)
            columns |= {(name, line.probability): list(line.values) for line in band.quantiles}
        return pd.DataFrame(columns, index=self.starts)


@dataclasses.dataclass(frozen=True)
class Bids:
    response: BidsResponse

    @property
    def curve(self) -> pd.DataFrame:
        return _rows(self.response.points, BidsResponse.Point)


@dataclasses.dataclass(frozen=True)
class Ladder:
    """The deltas to one market's prices."""

    response: HedgesResponse | HedgesResponse.AuctionDeltas
    starts: pd.DatetimeIndex

    @property
    def periods(self) -> pd.DataFrame:
        ladder = _rows(self.response.periods, HedgesResponse.Delta)
        return ladder.drop(columns="label").set_index(self.starts)

    @property
    def days(self) -> pd.DataFrame:
        return _rows(self.response.days, HedgesResponse.Delta).set_index("label")

    @property
    def months(self) -> pd.DataFrame:
        return _rows(self.response.months, HedgesResponse.Delta).set_index("label")


@dataclasses.dataclass(frozen=True)
class Hedges(Ladder):
    """The spot market's ladder, and the rest."""

    response: HedgesResponse

    @property
    def auctions(self) -> dict[str, Ladder]:
        return {each.auction: Ladder(each, self.starts) for each in self.response.auctions}

    @property
    def sensitivities(self) -> pd.DataFrame:
        return _rows(self.response.sensitivities, HedgesResponse.Sensitivity).set_index("parameter")


@dataclasses.dataclass(frozen=True)
class Backtest:
    response: BacktestResponse

    @property
    def months(self) -> pd.DataFrame:
        months = _rows(self.response.months, BacktestResponse.Month)
        return months.drop(columns="markets").set_index("month")

    @property
    def markets(self) -> pd.DataFrame:
        """Where the profit came from."""
        return _rows(self.response.markets, BacktestResponse.MarketEarnings).set_index("name")

    @property
    def monthly_markets(self) -> pd.DataFrame:
        """The same by month and name."""
        months = self.response.months
        parts = (part for month in months for part in month.markets)
        frame = _rows(parts, BacktestResponse.MarketEarnings)
        frame["month"] = [month.month for month in months for _ in month.markets]
        return frame.set_index(["month", "name"])

    @property
    def dispatch(self) -> pd.DataFrame:
        """An auction's columns end in its name."""
        frame = _rows(self.response.dispatch, BacktestResponse.Period)
        by_auction = list(zip(*frame.pop("deliveries"), strict=True))
        if not by_auction:
            del frame["spot_trade_mwh"]
        for deliveries in by_auction:
            for name in "quantity_mw", "price", "cash_flow":
                frame[f"{name}_{deliveries[0].auction}"] = [_cell(d, name) for d in deliveries]
        starts = pd.DatetimeIndex(pd.to_datetime(frame.pop("start"), utc=True))
        return frame.set_index(starts.tz_convert(self.response.horizon.time_zone or "UTC"))


@dataclasses.dataclass(frozen=True)
class Plan:
    response: PlanResponse
    time_zone: str = "UTC"

    @property
    def next_state(self) -> PlanState:
        return self.response.next_state

    @property
    def storages(self) -> pd.DataFrame:
        """What each does now."""
        actions = _rows(self.response.storages, DecideResponse.StorageAction)
        return actions.drop(columns="marginal_value_per_mwh").rename_axis("storage")

    @property
    def deliveries(self) -> pd.DataFrame:
        """What each auction delivers now."""
        return _rows(self.response.deliveries, DecideResponse.Delivery).set_index("auction")

    @property
    def bids(self) -> pd.DataFrame:
        """For each auction's next open block, by auction and start of delivery."""
        frame = _rows_with_times(self.response.bids, PlanResponse.Bid, self.time_zone)
        numbers = dict.fromkeys(["quantity_mw", "expected_price", "opportunity_cost"], float)
        return frame.astype(numbers).set_index(["auction", "start"])


def _price_cells(result: ValueResponse | None) -> dict[str, Any]:
    names = "indifference_price lower_bound upper_bound intrinsic_value bound_kind stop_reason"
    cells = {name: None if result is None else _cell(result, name) for name in names.split()}
    likely = None if result is None else _cell(result, "model_range")
    return cells | {
        "model_range_low": likely and likely.low,
        "model_range_high": likely and likely.high,
        "warning_codes": None if result is None else " ".join(result.warning_codes),
    }


def valuations_frame(valuations: Iterable[Valuation]) -> pd.DataFrame:
    names = ["id", "state", "kind", "create_time", "end_time"]
    rows = [
        {name: _cell(each, name) for name in names}
        | _price_cells(_cell(each, "result"))
        | {"error": each.error.message or None}
        for each in valuations
    ]
    return pd.DataFrame(rows, columns=[*names, *_price_cells(None), "error"]).set_index("id")


def sweep_frame(parameters: list[str], points: Iterable[SweepResponse]) -> pd.DataFrame:
    rows = [
        dict(zip(parameters, point.values, strict=True))
        | _price_cells(_cell(point, "result"))
        | {f"profit_{market.name}": market.profit for market in point.result.markets}
        | {"error": _cell(point, "error")}
        for point in sorted(points, key=lambda point: point.index)
    ]
    return pd.DataFrame(rows).set_index(parameters)


def value_functions_frame(response: ValueFunctionsResponse) -> pd.DataFrame:
    rows = [
        (curve.period, curve.node, *point, curve.price, curve.probability)
        for curve in response.curves
        for point in zip(curve.levels_mwh, curve.values, curve.marginal_values_per_mwh, strict=True)
    ]
    keys = ["period", "node", "level_mwh"]
    columns = [*keys, "value", "marginal_value_per_mwh", "price", "probability"]
    return pd.DataFrame(rows, columns=columns).set_index(keys)
