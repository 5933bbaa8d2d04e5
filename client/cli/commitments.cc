#include "client/cli/commitments.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "client/cli/text.h"

namespace storval::cli {
namespace {

using Commitment = v1::DecideResponse::Commitment;

Table::Cell OpportunityCost(const Commitment& commitment) {
  return commitment.has_opportunity_cost() ? MoneyCell(commitment.opportunity_cost()) : "";
}

// The slots of one round of one auction.
std::string DescribeRound(Commitments::const_iterator first, Commitments::const_iterator end,
                          const std::string& zone) {
  const bool costed =
      std::any_of(first, end, [](const Commitment& each) { return each.has_opportunity_cost(); });
  Table table({"From", "To", "MW", "Expected price", costed ? "Opportunity cost" : ""});
  for (auto slot = first; slot != end; ++slot) {
    table.Add({LocalTime(slot->start(), zone), LocalTime(slot->end(), zone), slot->quantity_mw(),
               MoneyCell(slot->price()), OpportunityCost(*slot)});
  }
  const std::string gate = LocalTime(first->gate(), zone);
  return absl::StrCat(Printable(first->auction()),
                      first->gate_closed() ? ": the gate closed at " + gate +
                                                 ", before the horizon; the price counts on"
                                           : ": by " + gate + ", bid",
                      "\n", table.Text(), "\n");
}

}  // namespace

std::string DescribeCommitments(const Commitments& commitments, const std::string& zone) {
  std::string text;
  for (auto first = commitments.begin(); first != commitments.end();) {
    const auto end = std::find_if(first, commitments.end(), [&](const Commitment& each) {
      return each.auction() != first->auction() || each.gate().seconds() != first->gate().seconds();
    });
    text += DescribeRound(first, end, zone);
    first = end;
  }
  if (text.empty()) return "";
  return text + "Energy is bought where its MW are positive, and sold where they are negative.\n\n";
}

std::string DescribeGates(const google::protobuf::RepeatedPtrField<v1::Gate>& gates,
                          const std::string& zone) {
  if (gates.empty()) return "";
  Table table({"Auction", "Closed for delivery until", "Next gate", "Decided in period"});
  for (const v1::Gate& gate : gates) {
    table.Add({gate.auction(), LocalTime(gate.closed_until(), zone),
               gate.has_next_gate() ? LocalTime(gate.next_gate(), zone) : "none in the horizon",
               gate.has_next_decision_period() ? Table::Cell(gate.next_decision_period()) : ""});
  }
  return table.Text() + "\n";
}

std::string CommitmentsCsv(const Commitments& commitments, const std::string& zone) {
  Table table({"auction", "period", "start", "end", "quantity_mw", "price", "opportunity_cost",
               "gate", "gate_closed"});
  for (const Commitment& each : commitments) {
    table.Add({each.auction(), each.period(), LocalTime(each.start(), zone),
               LocalTime(each.end(), zone), each.quantity_mw(), each.price(), OpportunityCost(each),
               LocalTime(each.gate(), zone), each.gate_closed() ? "true" : "false"});
  }
  return table.Csv();
}

}  // namespace storval::cli
