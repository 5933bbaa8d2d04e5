#pragma once

#include <string>

#include "storval/v1/decide.pb.h"

// What a site does in one period, for people.
namespace storval::cli {

std::string DescribeStorages(
    const google::protobuf::RepeatedPtrField<v1::DecideResponse::StorageAction>& actions,
    bool with_marginal_values);

std::string DescribeTrades(
    const google::protobuf::RepeatedPtrField<v1::DecideResponse::Delivery>& delivered,
    double bought_mwh, double curtailed_mwh, double cash_flow);

}  // namespace storval::cli
