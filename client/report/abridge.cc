#include "client/report/abridge.h"

#include <algorithm>

#include "absl/functional/function_ref.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "google/protobuf/reflection.h"

namespace storval::report {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;

constexpr int kMostPeriodsShown = 8784;
constexpr size_t kLargeMessageBytes = 120'000;  // As JSON it takes two or three times that.

void EditNumberLists(Message& message, absl::FunctionRef<void(std::vector<double>&)> edit) {
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const FieldDescriptor*> fields;
  reflection.ListFields(message, &fields);
  for (const FieldDescriptor* field : fields) {
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE && field->is_repeated()) {
      const auto list = reflection.GetRepeatedFieldRef<double>(message, field);
      std::vector<double> values(list.begin(), list.end());
      edit(values);
      reflection.GetMutableRepeatedFieldRef<double>(&message, field).CopyFrom(values);
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE && !field->is_repeated()) {
      EditNumberLists(*reflection.MutableMessage(&message, field), edit);
    } else if (field->cpp_type() == FieldDescriptor::CPPTYPE_MESSAGE && !field->is_map()) {
      for (int i = 0; i < reflection.FieldSize(message, field); ++i) {
        EditNumberLists(*reflection.MutableRepeatedMessage(&message, field, i), edit);
      }
    }
  }
}

void KeepStartAndExtremes(Message& message, size_t kept) {
  EditNumberLists(message, [&](std::vector<double>& values) {
    const auto [least, greatest] = std::ranges::minmax(values);
    values.resize(std::min(values.size(), kept));
    values.insert(values.end(), {least, greatest});
  });
}

// There is a band for the price, and two for each storage.
size_t PeriodsShown(int storages) { return 3 * kMostPeriodsShown / (1 + 2 * storages); }

void KeepLatestDays(v1::PriceModel& model) {
  constexpr int64_t kSecondsShown = int64_t{28} * 86400;
  v1::DayModel& days = *model.mutable_days();
  const int64_t step = model.step().seconds();
  const int64_t dropped =
      (model.history_end().seconds() - days.start().seconds() - kSecondsShown) / step;
  if (dropped <= 0) return;
  days.mutable_start()->set_seconds(days.start().seconds() + dropped * step);
  for (v1::DayModel::Series& series : *days.mutable_series()) {
    EditNumberLists(series, [&](std::vector<double>& values) {
      values.erase(values.begin(), values.begin() + std::min<int64_t>(dropped, values.size()));
    });
  }
}

void KeepMeanPath(v1::ForecastDays& days) {
  v1::ForecastDays::Path mean = days.paths(0);
  for (int s = 0; s < mean.series_size(); ++s) {
    v1::ForecastDays::Series& series = *mean.mutable_series(s);
    series.clear_errors();
    for (int t = 0; t < series.forecasts_size(); ++t) {
      double sum = 0;
      for (const v1::ForecastDays::Path& path : days.paths()) sum += path.series(s).forecasts(t);
      series.set_forecasts(t, sum / days.paths_size());
    }
  }
  days.clear_paths();
  *days.add_paths() = std::move(mean);
}

}  // namespace

void RoundIfLarge(Message& message) {
  if (message.ByteSizeLong() < kLargeMessageBytes) return;
  EditNumberLists(message, [](std::vector<double>& values) {
    for (double& value : values) {
      // Rounding errors around 0 would take more room than any other number.
      if (std::abs(value) < 1e-9 || !absl::SimpleAtod(absl::StrFormat("%.5g", value), &value))
        value = 0;
    }
  });
}

v1::ValueRequest Abridged(v1::ValueRequest request) {
  if (request.ByteSizeLong() < kLargeMessageBytes) return request;
  if (request.market().spot().has_markov_chain()) {
    request.mutable_market()->mutable_spot()->mutable_markov_chain()->Clear();
  }
  v1::ValueRequest whole = request;
  KeepStartAndExtremes(request, 0);
  if (request.market().auctions().empty()) return request;
  // The drawing of a day shows the storages' limits in each period.
  const size_t periods =
      PeriodsShown(whole.storages_size() + whole.agent().existing_storages_size());
  KeepStartAndExtremes(whole, periods);
  *request.mutable_storages() = whole.storages();
  if (whole.has_agent()) {
    *request.mutable_agent()->mutable_existing_storages() = whole.agent().existing_storages();
  }
  return request;
}

v1::SimulateResponse Abridged(v1::SimulateResponse simulation) {
  if (!simulation.has_bands()) return simulation;
  v1::SimulateResponse::Bands& bands = *simulation.mutable_bands();
  // The page draws only the markets' means.
  for (auto& band : *bands.mutable_auction_mw()) band.clear_quantiles();
  if (bands.has_spot_trade_mw()) bands.mutable_spot_trade_mw()->clear_quantiles();
  if (bands.path_count() == 1) {  // Its quantiles all repeat the mean.
    bands.mutable_price()->clear_quantiles();
    for (auto& storage : *bands.mutable_storages()) {
      storage.mutable_level_mwh()->clear_quantiles();
      storage.mutable_net_discharge_mw()->clear_quantiles();
    }
  }
  const size_t periods = PeriodsShown(bands.storages_size());
  EditNumberLists(
      bands, [&](std::vector<double>& values) { values.resize(std::min(values.size(), periods)); });
  return simulation;
}

v1::BacktestResponse Abridged(v1::BacktestResponse backtest) {
  const int excess = backtest.dispatch_size() - kMostPeriodsShown;
  if (excess > 0) backtest.mutable_dispatch()->DeleteSubrange(kMostPeriodsShown, excess);
  const int auctions = backtest.dispatch().empty() ? 0 : backtest.dispatch(0).deliveries_size();
  for (int t = kMostPeriodsShown / std::max(auctions, 1); t < backtest.dispatch_size(); ++t) {
    backtest.mutable_dispatch(t)->clear_deliveries();
  }
  return backtest;
}

v1::CalibrateResponse Abridged(v1::CalibrateResponse calibration) {
  if (calibration.model().has_days()) KeepLatestDays(*calibration.mutable_model());
  if (calibration.spot().has_forecast_days())
    KeepMeanPath(*calibration.mutable_spot()->mutable_forecast_days());
  return calibration;
}

}  // namespace storval::report
