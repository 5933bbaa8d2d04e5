#pragma once

#include "storval/v1/calibrate.pb.h"
#include "storval/v1/simulate.pb.h"

// What a page keeps of a message, so that it stays small at any horizon.
namespace storval::report {

// A large message's lists of numbers keep five digits, which is more than a chart shows.
void RoundIfLarge(google::protobuf::Message& message);

// In a large one each series gives way to its least and greatest value, and a chain is left out.
// Beside auctions, those two follow a storage's first periods.
v1::ValueRequest Abridged(v1::ValueRequest request);
// These keep their first periods: a year of hours, for one storage.
v1::SimulateResponse Abridged(v1::SimulateResponse simulation);
v1::BacktestResponse Abridged(v1::BacktestResponse backtest);
// A model of days keeps its last four weeks, and the mean of its paths.
v1::CalibrateResponse Abridged(v1::CalibrateResponse calibration);

}  // namespace storval::report
