#include "core/two_settlement/upper_pass.h"

#include <algorithm>
#include <cmath>
#include <memory>

#include "core/base/parallel.h"
#include "core/two_settlement/gate_search.h"

namespace storval::two_settlement {
namespace {

// A gate's searches, and their cuts on the value before it.
struct Gate {
  CommitmentRules rules;
  std::vector<GateSearch> searches;
  std::vector<std::vector<Cut>> bounds;
  std::vector<std::vector<double>> tried;  // The open segments at which they are tight.
};

class BackwardPass {
 public:
  BackwardPass(const Problem& problem, const UpperPassOptions& options, const Commitments& earlier,
               level_dp::Poll poll)
      : problem_(problem),
        options_(options),
        earlier_(earlier),
        poll_(poll),
        grids_(MakeGrids(problem, options.resolution)),
        typical_price_(TypicalPrice(problem.site(), problem.chain())),
        gates_(problem.rounds().size() + 1) {
    if (!std::isnormal(typical_price_)) typical_price_ = 1;
  }

  absl::StatusOr<UpperPass> Run() {
    const int rounds = problem_.rounds().size();
    UpperPass pass = {.commitments = Commitments(rounds)};
    gates_.back() = std::make_unique<Gate>();
    for (int node = 0; node < problem_.chain().NodeCount(problem_.periods()); ++node) {
      gates_.back()->bounds.push_back({{.level_slope = problem_.FinalValuePerMwh(node)}});
    }
    const auto close = [&](int round) {
      if (round > rounds) return;
      for (const GateSearch& search : gates_[round]->searches) pass.lp_solves += search.lp_solves();
      gates_[round].reset();
    };
    for (int round = rounds - 1; round >= 0; --round) {
      Open(round);
      STORVAL_ASSIGN_OR_RETURN(pass.commitments[round], Settle(round));
      close(round + 2);
    }
    pass.bound = gates_[0]->bounds[0][0].At(problem_.levels().storage().initial_mwh, {});
    close(1);
    close(0);
    return pass;
  }

 private:
  void Open(int round) {
    const Round& now = problem_.rounds()[round];
    Gate& gate = *(gates_[round] = std::make_unique<Gate>(Gate{RulesOf(problem_, now)}));
    gate.bounds.resize(now.odds.size());
    for (int node = 0; node < now.odds.size(); ++node) {
      gate.searches.emplace_back(
          problem_, grids_, now, node, gate.rules, typical_price_,
          earlier_.empty() ? std::nullopt : std::optional(earlier_[round][node]));
    }
  }

  // What a commitment of the round before leaves open at this round's gate.
  std::vector<double> LeftOpen(int round, const std::vector<double>& due_before) const {
    return {due_before.end() - problem_.rounds()[round].open.size(), due_before.end()};
  }

  // The next gate's cuts are tight only at the commitments that it has been shown, and a search is
  // drawn to where they are not. So the two gates take turns.
  absl::StatusOr<std::vector<std::vector<double>>> Settle(int round) {
    const Round& now = problem_.rounds()[round];
    Gate& gate = *gates_[round];
    gate.tried = {std::vector<double>(now.open.size())};
    if (round > 0 && !earlier_.empty()) {
      gate.tried = {
          LeftOpen(round, earlier_[round - 1][problem_.rounds()[round - 1].likeliest[0]])};
    }
    STORVAL_RETURN_IF_ERROR(Tighten(round, gate.tried));
    STORVAL_ASSIGN_OR_RETURN(std::vector<std::vector<double>> chosen, BestTrials(round));
    std::vector<double> chosen_values(chosen.size(), -kInfinity);
    if (round + 1 == problem_.rounds().size()) return chosen;
    for (int revision = 0; revision < options_.most_revisions; ++revision) {
      STORVAL_ASSIGN_OR_RETURN(std::vector<std::vector<double>> shown, BestTrials(round));
      std::vector<std::vector<double>>& tried = gates_[round + 1]->tried;
      const int old = tried.size();
      for (const int node : now.likeliest) {
        std::vector<double> left = LeftOpen(round + 1, shown[node]);
        if (std::ranges::count(tried, left) == 0) tried.push_back(std::move(left));
      }
      if (tried.size() == old) return shown;
      STORVAL_RETURN_IF_ERROR(Tighten(round + 1, std::span(tried).subspan(old)));
      for (std::vector<Cut>& bounds : gate.bounds) bounds.clear();
      STORVAL_RETURN_IF_ERROR(Tighten(round, gate.tried));
      double promised_gain = 0;
      for (int node = 0; node < chosen.size(); ++node) {
        const GateSearch& search = gate.searches[node];
        if (search.first_value() > chosen_values[node]) {
          chosen_values[node] = search.first_value();
          chosen[node] = shown[node];
        }
        promised_gain += now.odds[node] * (search.best_value() - chosen_values[node]);
      }
      if (promised_gain <= Tolerance()) break;
    }
    return chosen;
  }

  absl::StatusOr<std::vector<std::vector<double>>> BestTrials(int round) const {
    std::vector<std::vector<double>> trials;
    for (const GateSearch& search : gates_[round]->searches) {
      const std::optional<std::vector<double>>& best = search.best();
      if (!best) {
        const PeriodRange delivery = problem_.rounds()[round].delivery;
        return FieldError(problem_.auction().Path() + ".backed",
                          "is true, but no schedule of periods ", delivery.first, " to ",
                          delivery.last, " leads back to the level that it starts from");
      }
      trials.push_back(*best);
    }
    return trials;
  }

  absl::Status Tighten(int round, std::span<const std::vector<double>> opens) {
    const std::vector<double>& odds = problem_.rounds()[round].odds;
    Gate& gate = *gates_[round];
    return ParallelFor(options_.threads, odds.size(), [&](int node) {
      // An unlikely node may be less exact, but it still has to decide well.
      const double tolerance = Tolerance() / std::max(std::sqrt(odds[node] * odds.size()), 0.1);
      for (const std::vector<double>& open : opens) {
        STORVAL_RETURN_IF_ERROR(gate.searches[node].Tighten(
            open, gates_[round + 1]->bounds, {tolerance, options_.most_sweeps, poll_},
            gate.bounds[node]));
      }
      return absl::OkStatus();
    });
  }

  double Tolerance() const { return options_.tolerance / problem_.rounds().size(); }

  const Problem& problem_;
  const UpperPassOptions& options_;
  const Commitments& earlier_;
  level_dp::Poll poll_;
  Grids grids_;
  double typical_price_;
  std::vector<std::unique_ptr<Gate>> gates_;  // At most three at a time. The last is the end.
};

}  // namespace

absl::StatusOr<UpperPass> BoundFromAbove(const Problem& problem, const UpperPassOptions& options,
                                         const Commitments& earlier, level_dp::Poll poll) {
  return BackwardPass(problem, options, earlier, poll).Run();
}

}  // namespace storval::two_settlement
