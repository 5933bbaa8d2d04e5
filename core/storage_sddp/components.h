#pragma once

#include <memory>

#include "core/storage_sddp/component.h"

// The components that a site knows only by their interface. Each file states its rules. A function
// returns null for a rule that the site does not have. A `storage` counts from the scope's first.
namespace storval {

// cycle_limit_component.cc
std::unique_ptr<Component> NewCycleLimit(SiteScope& scope, int storage);

// production_components.cc
std::unique_ptr<Component> NewProduction(SiteScope& scope);
std::unique_ptr<Component> NewSelfSupply(SiteScope& scope);

// auction_components.cc
std::unique_ptr<Component> NewReserves(SiteScope& scope);
std::unique_ptr<Component> NewDeliveries(SiteScope& scope);

// grid_components.cc
std::unique_ptr<Component> NewConnection(SiteScope& scope);
std::unique_ptr<Component> NewPeakCharge(SiteScope& scope);
std::unique_ptr<Component> NewSpotMarket(SiteScope& scope);

// cash_component.cc
std::unique_ptr<Component> NewCash(SiteScope& scope);

}  // namespace storval
