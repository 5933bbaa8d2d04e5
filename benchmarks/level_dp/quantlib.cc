// QuantLib's storage engine on the case that PaperLossless prices.

#ifdef STORVAL_WITH_QUANTLIB

#include <benchmark/benchmark.h>

#include <cmath>
#include <ql/experimental/finitedifferences/fdsimpleextoustorageengine.hpp>
#include <ql/experimental/processes/extendedornsteinuhlenbeckprocess.hpp>
#include <ql/termstructures/yield/flatforward.hpp>
#include <ql/time/daycounters/actual365fixed.hpp>

#include "benchmarks/support/cases.h"

namespace storval {
namespace {

namespace ql = QuantLib;

double QuantLibPrice(const ValuationRequest& request, int time_steps, int prices) {
  constexpr double kDay = 1.0 / 365;
  const auto& model = std::get<MeanReverting>(request.spot);
  const double kept = 1 - model.mean_reversion;
  const double speed = -std::log(kept) / kDay;
  const double volatility = model.volatility * std::sqrt(2 * speed / (1 - kept * kept));
  const ql::Date today(1, ql::January, 2016);
  ql::Settings::instance().evaluationDate() = today;

  // QuantLib values what is left at the end at exp(deviation), without the shape. Prices in a much
  // smaller unit make that nothing.
  constexpr double kLogUnit = 20;
  std::vector<ql::Date> days;
  auto shape = ql::ext::make_shared<ql::FdSimpleExtOUStorageEngine::Shape>();
  for (int day = 1; day <= model.mean.size(); ++day) {
    days.push_back(today + day);
    shape->emplace_back(day * kDay, model.mean[day - 1] + kLogUnit);
  }
  const Storage& storage = request.site.storages[0];
  ql::VanillaStorageOption option(ql::ext::make_shared<ql::BermudanExercise>(days),
                                  storage.capacity_mwh, storage.initial_mwh,
                                  std::round(storage.charge_mw * 24));
  option.setPricingEngine(ql::ext::make_shared<ql::FdSimpleExtOUStorageEngine>(
      ql::ext::make_shared<ql::ExtendedOrnsteinUhlenbeckProcess>(speed, volatility, 0,
                                                                 [](double) { return 0.0; }),
      ql::ext::make_shared<ql::FlatForward>(
          today, std::log1p(request.site.market.annual_interest_rate), ql::Actual365Fixed()),
      time_steps, prices, ql::Null<ql::Size>(), shape));
  return option.NPV() / std::exp(kLogUnit);
}

void PaperLosslessQuantLib(benchmark::State& state) {
  const ValuationRequest request = cases::Paper(0);
  for ([[maybe_unused]] auto run : state) {
    state.counters["price"] = QuantLibPrice(request, state.range(0), state.range(1));
  }
}
BENCHMARK(PaperLosslessQuantLib)->Args({480, 200})->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace storval

#endif
