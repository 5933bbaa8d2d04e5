#pragma once

#include <string>
#include <vector>

#include "client/cli/series_options.h"

namespace storval::cli {

// What the command gives Calibrate besides a history or a model: --forward, --peak-hours and
// --no-model-range.
class OutlookOptions {
 public:
  void Declare(Options& options);
  bool used() const { return !forward_path_.empty() || !peak_hours_.empty() || no_model_range_; }
  // Completes `request` and sends it. A refused quote is named by its line.
  absl::StatusOr<v1::CalibrateResponse> Calibrate(Session& session,
                                                  v1::CalibrateRequest request) const;

 private:
  std::string forward_path_;
  std::string peak_hours_;
  bool no_model_range_ = false;
};

// Gives a request its spot model from --prices, --model or --known-prices.
class SpotModelOptions {
 public:
  void Declare(Options& options);
  bool used() const {
    return fits() || files_.used() || series_.has_files() || !known_paths_.empty();
  }

  // Completes the horizon and replaces the spot model. A fit keeps its expected prices as the
  // forward curve. Does nothing without those options.
  absl::Status Apply(Session& session, v1::ValueRequest& request) const;

 private:
  bool fits() const {
    return files_.has_files() || series_.has_drivers() || calibration_.used() || outlook_.used() ||
           !model_path_.empty();
  }
  absl::Status TakeFit(Session& session, v1::ValueRequest& request) const;

  PriceFileOptions files_;
  SeriesOptions series_;
  CalibrationOptions calibration_;
  OutlookOptions outlook_;
  std::string model_path_;
  std::vector<std::string> known_paths_;
};

}  // namespace storval::cli
