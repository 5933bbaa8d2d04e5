// The commands that ask a policy what to trade in one period.
#include <cmath>

#include "client/cli/actions.h"
#include "client/cli/commitments.h"
#include "client/cli/policy_command.h"
#include "client/cli/situation.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

class DecideCommand : public PolicyCommand<v1::DecideRequest, v1::DecideResponse> {
 public:
  DecideCommand() : PolicyCommand(&Client::Decide) {}

 private:
  CommandHelp Help() const override {
    return {"decide", "Say what to charge, discharge and commit in a period",
            "storval decide monday --period 19 --levels 20 --price 185"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return SituationFields(
        {{"--period", "N", "period", "From 1. 0 asks for the commitments due before period 1."},
         {"--price", "PRICE", "observation.price", "The spot price that is seen, per MWh."}});
  }

  void DeclareOwn(Options& options) override { state_.Declare(options); }

  absl::Status Complete(v1::DecideRequest& request) const override {
    // Left at 0 by mistake, the period would get an answer that ignores the price.
    if (request.period() == 0 && request.has_observation()) {
      return FieldError("--period", "give the period, from 1, in which the price is seen");
    }
    return state_.Apply(*request.mutable_state());
  }

  bool ShowsTimes(const v1::DecideResponse& decision) const override {
    return !decision.gates().empty() || !decision.commitments().empty();
  }

  std::string Describe(const v1::DecideResponse& decision) const override {
    return absl::StrCat(decision.storages().empty()
                            ? ""
                            : DescribeStorages(decision.storages(), /*with_marginal_values=*/true) +
                                  DescribeTrades(decision.deliveries(), decision.spot_trade_mwh(),
                                                 decision.curtailed_mwh(), decision.cash_flow()),
                        DescribeCommitments(decision.commitments(), time_zone()),
                        DescribeGates(decision.gates(), time_zone()),
                        "For the next period:", AsOptions(decision.next_state()), "\n");
  }

  StateOptions state_;
};

class BidsCommand : public PolicyCommand<v1::BidsRequest, v1::BidsResponse> {
 public:
  BidsCommand() : PolicyCommand(&Client::Bids) {}

 private:
  CommandHelp Help() const override {
    return {"bids", "Show what the policy would trade in a period, at every price",
            "storval bids monday --period 12 --levels 10"};
  }

  std::vector<FieldOptions::Field> Fields() const override {
    return SituationFields(
        {{"--period", "N", "period", "From 1. 0 asks for the commitments due before period 1."},
         {"--min-price", "PRICE", "min_price", "Where the curve starts."},
         {"--max-price", "PRICE", "max_price", "Where the curve ends."}});
  }

  void DeclareOwn(Options& options) override {
    state_.Declare(options);
    options.Flag("--csv", "Print the curve as CSV.", &csv_);
    options.Flag("--commitments-csv", "Print the bids for the auctions as CSV.", &commitments_csv_);
  }

  absl::Status Complete(v1::BidsRequest& request) const override {
    if (csv_ && commitments_csv_) return FieldError("--csv", "excludes --commitments-csv");
    return state_.Apply(*request.mutable_state());
  }

  bool ShowsTimes(const v1::BidsResponse& bids) const override {
    return !bids.gates().empty() || !bids.commitments().empty();
  }

  std::string Describe(const v1::BidsResponse& bids) const override {
    if (commitments_csv_) return CommitmentsCsv(bids.commitments(), time_zone());
    Table curve({"price", "spot_trade_mwh", "net_charge_mwh"});
    for (const auto& point : bids.points()) {
      curve.Add({MoneyCell(point.price()), point.spot_trade_mwh(), point.net_charge_mwh()});
    }
    if (csv_) return curve.Csv();
    Table limits;
    if (bids.has_buy_below_price()) {
      limits.Add({"Buy below", MoneyCell(bids.buy_below_price()), "per MWh"});
    }
    if (bids.has_sell_above_price()) {
      limits.Add({"Sell above", MoneyCell(bids.sell_above_price()), "per MWh"});
    }
    std::string text = bids.points().empty() ? "" : curve.Text() + "\n" + limits.Text();
    if (!text.empty() && ShowsTimes(bids)) text += "\n";
    if (bids.has_commitments_spot_price() && !bids.commitments().empty()) {
      absl::StrAppend(&text, "At a spot price of ", Money(bids.commitments_spot_price()), ":\n\n");
    }
    return absl::StrCat(text, DescribeCommitments(bids.commitments(), time_zone()),
                        DescribeGates(bids.gates(), time_zone()));
  }

  StateOptions state_;
  bool commitments_csv_ = false;
  bool csv_ = false;
};

}  // namespace

std::unique_ptr<Command> MakeDecideCommand() { return std::make_unique<DecideCommand>(); }
std::unique_ptr<Command> MakeBidsCommand() { return std::make_unique<BidsCommand>(); }

}  // namespace storval::cli
