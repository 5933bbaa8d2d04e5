#include "core/market/price_series.h"

#include <algorithm>

namespace storval {

int PriceSeriesView::IndexFrom(absl::Time time) const {
  return absl::Ceil(std::clamp(time, start, end()) - start, step) / step;
}

int PriceSeriesView::CountPriced() const {
  return size() - std::count(prices.begin(), prices.end(), std::nullopt);
}

std::vector<PriceRun> SplitAtGaps(const PriceSeriesView& series) {
  std::vector<PriceRun> runs;
  for (int index = 0; index < series.size(); ++index) {
    const bool priced = series.prices[index].has_value();
    if (runs.empty() || runs.back().priced != priced) runs.push_back({index, 0, priced});
    ++runs.back().count;
  }
  return runs;
}

absl::Status ValidatePriceStep(absl::string_view field, absl::Duration step) {
  if (step >= kShortestPriceStep && step <= kLongestPriceStep &&
      step % absl::Seconds(1) == absl::ZeroDuration()) {
    return absl::OkStatus();
  }
  return FieldError(field, absl::FormatDuration(step),
                    " is not a whole number of seconds from a minute to a day");
}

}  // namespace storval
