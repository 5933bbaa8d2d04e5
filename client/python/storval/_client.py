"""One method for each RPC."""

import datetime
import itertools
import time
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeAlias, TypeVar

import grpc
import pandas as pd

from storval import _frames
from storval._connection import Connection, StorvalError, StorvalWarning
from storval._history import Series, history_with_doubts
from storval._market_history import Columns, market_history
from storval._messages import (
    Fields,
    File,
    Indexes,
    check_covers,
    complete_horizon,
    period_starts,
    to_message,
    value_request,
    with_defaults,
)
from storval._times import times_of, zone_name
from storval.v1 import (
    analysis_pb2,
    calibrate_pb2,
    control_pb2,
    plan_pb2,
    simulate_pb2,
    valuation_pb2,
)
from storval.v1.decide_pb2 import DecideRequest, DecideResponse, SiteState
from storval.v1.market_pb2 import Market
from storval.v1.site_pb2 import Horizon
from storval.v1.valuation_pb2 import Valuation
from storval.v1.value_pb2 import ValueRequest, ValueResponse

Request: TypeAlias = ValueRequest | Fields | File
ControlRequest: TypeAlias = control_pb2.SolveControlRequest | Fields | File
History: TypeAlias = "Series | Columns | calibrate_pb2.PriceHistory"
Answer = TypeVar("Answer", bound=Any)

_ENDED = (Valuation.SUCCEEDED, Valuation.FAILED, Valuation.CANCELLED)
_CODES = list(grpc.StatusCode)  # In the order of their numbers.
_WATCH_PATIENCE_SECONDS = 60


def _warned(response: Answer) -> Answer:
    for text, code in itertools.zip_longest(
        response.warnings, response.warning_codes, fillvalue=""
    ):
        warnings.warn(StorvalWarning(text, code), stacklevel=3)
    return response


def _history(
    prices: History, horizon: Horizon, market: Market, spot: str | None, drivers: Iterable[str]
) -> calibrate_pb2.PriceHistory:
    """Gives a horizon without a zone that of the prices."""
    if isinstance(prices, pd.DataFrame | Mapping):
        history, zone = market_history(prices, market, spot, drivers)
    elif spot is not None or drivers:
        raise TypeError("spot= and drivers= name columns, so the prices must be a frame")
    elif isinstance(prices, calibrate_pb2.PriceHistory):
        return prices
    else:
        history, zone = history_with_doubts(prices), zone_name(times_of(prices.index, "prices"))
    horizon.time_zone = horizon.time_zone or zone
    return history


class Client(Connection):
    """A connection to storval-server, which threads may share.

    `**fields` are further fields of the RPC's request. A call that fails raises StorvalError, and
    each warning in a response is issued as a StorvalWarning.
    """

    def value(self, request: Request) -> ValueResponse:
        return _warned(self._call("Value", value_request(request), ValueResponse))

    def sweep(self, request: Request, **axes: Iterable[float]) -> pd.DataFrame:
        """Prices a grid: sweep(request, capacity_mwh=[10, 20], volatility=[5, 15])."""
        listed = [{"parameter": name, "values": values} for name, values in axes.items()]
        sweep = to_message(analysis_pb2.SweepRequest, {"axes": listed})
        sweep.request.CopyFrom(value_request(request))
        points = []
        for point in self._stream("Sweep", sweep, analysis_pb2.SweepResponse, self._timeout):
            _warned(point.result)
            points.append(point)
        return _frames.sweep_frame(list(axes), points)

    def create(self, request: Request, valuation_id: str = "") -> Valuation:
        """Starts training, and returns at once. An id of your own makes a retry safe."""
        create = valuation_pb2.CreateValuationRequest(
            valuation_id=valuation_id, request=value_request(request)
        )
        return self._call("CreateValuation", create, Valuation)

    def get(self, valuation_id: str, *, include_request: bool = False) -> Valuation:
        valuation = self._get(valuation_id, include_request)
        _warned(valuation.result)
        return valuation

    def valuations(self, state: str | None = None) -> pd.DataFrame:
        """All of the caller's, newest first, or those in a state such as "SUCCEEDED"."""
        request = to_message(valuation_pb2.ListValuationsRequest, {"state": state})
        found: list[Valuation] = []
        while True:
            page = self._call("ListValuations", request, valuation_pb2.ListValuationsResponse)
            found += page.valuations
            request.page_token = page.next_page_token
            if not page.next_page_token:
                return _frames.valuations_frame(found)

    def watch(self, valuation_id: str) -> Iterator[Valuation]:
        """Yields a valuation as it changes. A server that goes away gets a minute to come back."""
        request = valuation_pb2.WatchValuationRequest(valuation_id=valuation_id)
        started = time.monotonic()
        give_up = started
        while True:
            heard = False
            left = None if self._timeout is None else started + self._timeout - time.monotonic()
            try:
                for valuation in self._stream("WatchValuation", request, Valuation, left):
                    heard = True
                    yield valuation
                    if valuation.state in _ENDED:
                        break
                return
            except StorvalError as error:
                if heard:
                    give_up = time.monotonic() + _WATCH_PATIENCE_SECONDS
                if error.code != grpc.StatusCode.UNAVAILABLE or time.monotonic() >= give_up:
                    raise
            time.sleep(0.25)

    def wait(self, valuation_id: str) -> Valuation:
        """The valuation once it has SUCCEEDED. Any other end raises StorvalError."""
        *_, ended = self.watch(valuation_id)
        if ended.HasField("error"):
            raise StorvalError(_CODES[ended.error.code], ended.error.message)
        if ended.state != Valuation.SUCCEEDED:
            raise StorvalError(grpc.StatusCode.CANCELLED, f"valuation {ended.id} is CANCELLED")
        _warned(ended.result)
        return ended

    def cancel(self, valuation_id: str) -> Valuation:
        cancel = valuation_pb2.CancelValuationRequest(valuation_id=valuation_id)
        return self._call("CancelValuation", cancel, Valuation)

    def delete(self, valuation_id: str) -> None:
        delete = valuation_pb2.DeleteValuationRequest(valuation_id=valuation_id)
        self._call("DeleteValuation", delete, valuation_pb2.DeleteValuationResponse)

    def decide(
        self,
        valuation_id: str,
        period: int,
        price: float | None = None,
        state: SiteState | Fields | None = None,
        **observation: float,
    ) -> DecideResponse:
        """What to do in a period, counted from 1. Pass the answer's next_state to the next call.

        Period 0 gives the commitments that are due before the first price is seen.
        """
        seen = {"price": price, **observation}
        fields = {"valuation_id": valuation_id, "period": period, "state": state}
        request = to_message(DecideRequest, fields | {"observation": seen})
        return _warned(self._call("Decide", request, DecideResponse))

    def bids(
        self, valuation_id: str, period: int, state: SiteState | Fields | None = None, **fields: Any
    ) -> _frames.Bids:
        fields |= {"valuation_id": valuation_id, "period": period, "state": state}
        request = to_message(analysis_pb2.BidsRequest, fields)
        return _frames.Bids(_warned(self._call("Bids", request, analysis_pb2.BidsResponse)))

    def simulate(
        self, valuation_id: str, prices: "Series | pd.DataFrame | None" = None, **fields: Any
    ) -> _frames.Simulation:
        """Runs the policy on drawn paths, or on `prices`: a series, or a column for each path."""
        defaults: dict[str, Any] = {"valuation_id": valuation_id, "include_outcomes": True}
        if prices is not None:
            defaults["given_paths"] = [{"prices": path} for _, path in pd.DataFrame(prices).items()]
            defaults["returned_paths"] = len(defaults["given_paths"])
        indexes: Indexes = []
        fields = with_defaults(simulate_pb2.SimulateRequest, defaults, fields)
        request = to_message(simulate_pb2.SimulateRequest, fields, indexes)
        valued = self._get(valuation_id, include_request=True).request
        check_covers(valued.horizon, indexes)
        response = _warned(self._call("Simulate", request, simulate_pb2.SimulateResponse))
        names = tuple(auction.name for auction in valued.market.auctions)
        return _frames.Simulation(response, period_starts(valued.horizon), names)

    def hedges(self, valuation_id: str, **fields: Any) -> _frames.Hedges:
        request = to_message(analysis_pb2.HedgesRequest, fields | {"valuation_id": valuation_id})
        response = _warned(self._call("Hedges", request, analysis_pb2.HedgesResponse))
        return _frames.Hedges(response, period_starts(self._horizon(valuation_id)))

    def value_functions(self, valuation_id: str, **fields: Any) -> pd.DataFrame:
        """By period, node and level."""
        fields["valuation_id"] = valuation_id
        request = to_message(analysis_pb2.ValueFunctionsRequest, fields)
        response = self._call("ValueFunctions", request, analysis_pb2.ValueFunctionsResponse)
        return _frames.value_functions_frame(_warned(response))

    def calibrate(
        self,
        prices: "History | calibrate_pb2.PriceModel",
        *,
        spot: str | None = None,
        drivers: Iterable[str] = (),
        **fields: Any,
    ) -> calibrate_pb2.CalibrateResponse:
        """Fits a model to a history, or applies one that was fitted before.

        Of a frame, each auction of `market` takes the column of its name. `spot` names the spot
        price, and each of `drivers` is "COLUMN" or "COLUMN@HH:MM".
        """
        indexes: Indexes = []
        request = to_message(calibrate_pb2.CalibrateRequest, fields, indexes)
        complete_horizon(request.horizon, indexes)
        if not isinstance(prices, calibrate_pb2.PriceModel):
            history = _history(prices, request.horizon, request.market, spot, drivers)
            request.history.CopyFrom(history)
        elif spot is not None or drivers:
            raise TypeError("a PriceModel is fitted already, so it takes no spot= or drivers=")
        else:
            request.model.CopyFrom(prices)
        return _warned(self._call("Calibrate", request, calibrate_pb2.CalibrateResponse))

    def fit(
        self, request: Request, prices: "History | calibrate_pb2.PriceModel", **fields: Any
    ) -> ValueRequest:
        """The request with a price model fitted as by `calibrate`, and with its horizon completed.

        A forward curve in the request (mean_reverting.expected_prices) is kept. For quotes, give
        forward_quotes=[{"delivery": "2025-Q1", "load": "PEAK", "price": 120}, ...].
        """
        fitted = value_request(request)
        curve = list(fitted.market.spot.mean_reverting.expected_prices)
        fitted.market.ClearField("spot")
        defaults = {"expected_prices": curve, "market": fitted.market}
        fields = with_defaults(calibrate_pb2.CalibrateRequest, defaults, fields)
        fit = self.calibrate(prices, horizon=fitted.horizon, **fields)
        fitted.horizon.CopyFrom(fit.horizon)
        fitted.market.spot.CopyFrom(fit.spot)
        return fitted

    def backtest(
        self,
        request: Request,
        prices: History,
        *,
        spot: str | None = None,
        drivers: Iterable[str] = (),
        **fields: Any,
    ) -> _frames.Backtest:
        """Trades through `prices`, as `calibrate` takes them, from `start` until `end` if given."""
        fields = with_defaults(calibrate_pb2.BacktestRequest, {"include_dispatch": True}, fields)
        backtest = to_message(calibrate_pb2.BacktestRequest, fields)
        indexes: Indexes = []
        site = backtest.request
        site.CopyFrom(to_message(ValueRequest, request, indexes))
        backtest.history.CopyFrom(_history(prices, site.horizon, site.market, spot, drivers))
        response = _warned(self._call("Backtest", backtest, calibrate_pb2.BacktestResponse))
        check_covers(response.horizon, indexes)
        return _frames.Backtest(response)

    def plan(
        self,
        request: Request,
        prices: History,
        at: datetime.datetime | str,
        state: plan_pb2.PlanState | Fields | None = None,
        *,
        spot: str | None = None,
        drivers: Iterable[str] = (),
        **fields: Any,
    ) -> _frames.Plan:
        """What to do `at` a time, and what to bid. Pass the plan's next_state to the next call."""
        plan = to_message(plan_pb2.PlanRequest, fields | {"at": at, "state": state})
        indexes: Indexes = []
        site = plan.request
        site.CopyFrom(to_message(ValueRequest, request, indexes))
        plan.history.CopyFrom(_history(prices, site.horizon, site.market, spot, drivers))
        if indexes:
            site.horizon.period.CopyFrom(plan.history.step)
            complete_horizon(site.horizon, indexes)
        response = _warned(self._call("Plan", plan, plan_pb2.PlanResponse))
        return _frames.Plan(response, site.horizon.time_zone or "UTC")

    def solve_control(self, request: ControlRequest) -> control_pb2.SolveControlResponse:
        problem = to_message(control_pb2.SolveControlRequest, request)
        return self._call("SolveControl", problem, control_pb2.SolveControlResponse)

    def create_control(self, request: ControlRequest, valuation_id: str = "") -> Valuation:
        create = valuation_pb2.CreateValuationRequest(
            valuation_id=valuation_id,
            control_request=to_message(control_pb2.SolveControlRequest, request),
        )
        return self._call("CreateValuation", create, Valuation)

    def decide_control(
        self, valuation_id: str, stage: int, **fields: Any
    ) -> control_pb2.DecideControlResponse:
        fields |= {"valuation_id": valuation_id, "stage": stage}
        request = to_message(control_pb2.DecideControlRequest, fields)
        return self._call("DecideControl", request, control_pb2.DecideControlResponse)

    def _horizon(self, valuation_id: str) -> Horizon:
        return self._get(valuation_id, include_request=True).request.horizon

    def _get(self, valuation_id: str, include_request: bool) -> Valuation:
        get = valuation_pb2.GetValuationRequest(
            valuation_id=valuation_id, include_request=include_request
        )
        return self._call("GetValuation", get, Valuation)
