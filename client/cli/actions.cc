#include "client/cli/actions.h"

#include <cmath>

#include "absl/strings/str_cat.h"
#include "client/cli/text.h"

namespace storval::cli {

std::string DescribeStorages(
    const google::protobuf::RepeatedPtrField<v1::DecideResponse::StorageAction>& actions,
    bool with_marginal_values) {
  Table storages({"Storage", "Charge MWh", "Discharge MWh", "Spill MWh", "Level after MWh",
                  with_marginal_values ? "Stored MWh is worth" : ""});
  Table reserves({"Storage", "Holds up MW", "Holds down MW", "Called up MWh", "Called down MWh"});
  bool holds_any = false;
  for (int index = 0; const auto& storage : actions) {
    storages.Add({index, storage.charge_mwh(), storage.discharge_mwh(), storage.spill_mwh(),
                  storage.level_mwh(),
                  with_marginal_values ? MoneyCell(storage.marginal_value_per_mwh()) : ""});
    reserves.Add({index++, storage.reserve_up_mw(), storage.reserve_down_mw(),
                  storage.called_up_mwh(), storage.called_down_mwh()});
    holds_any = holds_any || storage.reserve_up_mw() > 0 || storage.reserve_down_mw() > 0;
  }
  return absl::StrCat(storages.Text(), "\n", holds_any ? reserves.Text() + "\n" : "");
}

std::string DescribeTrades(
    const google::protobuf::RepeatedPtrField<v1::DecideResponse::Delivery>& delivered,
    double bought_mwh, double curtailed_mwh, double cash_flow) {
  Table deliveries({"Delivered now", "MW", "Price", "Cash flow"});
  for (const auto& delivery : delivered) {
    deliveries.Add({delivery.auction(), delivery.quantity_mw(), MoneyCell(delivery.price()),
                    MoneyCell(delivery.cash_flow())});
  }
  Table site;
  site.Add({bought_mwh < 0 ? "Sell spot" : "Buy spot", std::abs(bought_mwh), "MWh"});
  if (curtailed_mwh > 0) site.Add({"Curtail", curtailed_mwh, "MWh"});
  site.Add({"Cash flow", MoneyCell(cash_flow)});
  return absl::StrCat(delivered.empty() ? "" : deliveries.Text() + "\n", site.Text(), "\n");
}

}  // namespace storval::cli
