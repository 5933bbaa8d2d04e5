#pragma once

#include <string>
#include <vector>

#include "client/cli/field_options.h"
#include "storval/v1/decide.pb.h"

// Where a site stands and what it sees, as options of `decide` and `bids`.
namespace storval::cli {

// The command's own fields, and then those of the state and the observation.
std::vector<FieldOptions::Field> SituationFields(const std::vector<FieldOptions::Field>& own);

// --auction and --state, which are no plain fields.
class StateOptions {
 public:
  void Declare(Options& options);
  // `state` holds what the fields gave.
  absl::Status Apply(v1::SiteState& state) const;

 private:
  std::vector<std::string> positions_;
  std::string decision_path_;
};

// The options that give this state, with enough digits to pass it on.
std::string AsOptions(const v1::SiteState& state);

}  // namespace storval::cli
