// Trains a battery's policy, and trades a day with it: trade [HOST:PORT]
#include <cstdio>

#include "client/library/client.h"

namespace {

namespace v1 = storval::v1;

v1::ValueRequest BatteryDay() {
  v1::ValueRequest request;
  request.mutable_horizon()->mutable_start()->set_seconds(1743976800);  // 2025-04-07 in Berlin.
  request.mutable_horizon()->mutable_period()->set_seconds(4 * 3600);
  request.mutable_horizon()->set_periods(6);
  v1::Storage& battery = *request.add_storages();
  battery.set_capacity_mwh(40);
  battery.set_charge_mw(10);
  battery.set_discharge_mw(10);
  v1::MeanReverting& model = *request.mutable_market()->mutable_spot()->mutable_mean_reverting();
  model.set_transform(v1::MeanReverting::IDENTITY);
  model.set_mean_reversion(0.5);
  model.set_volatility(20);
  for (const double price : {72, 91, 78, 43, 120, 104}) model.add_expected_prices(price);
  return request;
}

absl::Status Trade(const storval::Client& client) {
  v1::CreateValuationRequest create;
  *create.mutable_request() = BatteryDay();
  auto valuation = client.CreateValuation(create);
  if (valuation.ok()) valuation = client.WatchValuation(valuation->id());
  if (!valuation.ok()) return valuation.status();
  if (absl::Status outcome = storval::Outcome(*valuation); !outcome.ok()) return outcome;
  std::printf("price %.2f\n", valuation->result().indifference_price());

  v1::DecideRequest question;
  question.set_valuation_id(valuation->id());
  double profit = 0;
  for (const double price : {65, 98, 70, -4, 151, 96}) {
    question.set_period(question.period() + 1);
    question.mutable_observation()->set_price(price);
    const auto decision = client.Decide(question);
    if (!decision.ok()) return decision.status();
    std::printf("period %d at %g: buy %.1f MWh\n", question.period(), price,
                decision->spot_trade_mwh());
    profit += decision->cash_flow();
    *question.mutable_state() = decision->next_state();
  }
  std::printf("profit %.2f\n", profit);
  return client.DeleteValuation(valuation->id());
}

}  // namespace

int main(int argc, char** argv) {
  const auto client = storval::Client::Connect(
      {.address = argc > 1 ? argv[1] : "127.0.0.1:50051", .timeout = absl::Seconds(60)});
  const absl::Status status = client.ok() ? Trade(*client) : client.status();
  if (!status.ok()) std::fprintf(stderr, "%s\n", status.ToString().c_str());
  return status.ok() ? 0 : 1;
}
