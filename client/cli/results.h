#pragma once

#include <optional>
#include <string>

#include "client/cli/session.h"

// The results that several commands show.
namespace storval::cli {

// With the request it also says what was priced, and what that is for each MW and year.
std::string DescribePrice(const v1::ValueResponse& result,
                          const v1::ValueRequest* request = nullptr);
std::string DescribeOptimum(const v1::SolveControlResponse& result);
// A table by name and an empty line, or nothing if there are no numbers.
std::string NamedNumbers(const std::string& heading,
                         const google::protobuf::Map<std::string, double>& numbers);

// The distance between the bounds as a share of `value`, unless that is 0.
std::optional<double> RelativeGap(double lower_bound, double upper_bound, double value);

// Its state, with its progress, its result or its error.
void PrintValuation(const Session& session, const v1::Valuation& valuation);

}  // namespace storval::cli
