#pragma once

#include <optional>
#include <string>
#include <vector>

#include "client/cli/options.h"
#include "client/cli/session.h"
#include "client/prices/reader.h"

namespace storval::cli {

// Price files, and the options that say how to read them: the same in every command.
class PriceFileOptions {
 public:
  // The files are the command's own arguments.
  void DeclareAsArguments(Options& options, bool required = true);
  // The files follow --prices.
  void DeclareAsOption(Options& options, const std::string& help);

  const std::vector<std::string>& paths() const { return paths_; }
  bool has_files() const { return !paths_.empty(); }
  // Whether any file or option was given.
  bool used() const;
  // The same options, for other files.
  PriceFileOptions For(std::vector<std::string> paths) const;
  // What --time-zone names, if that is an IANA zone; else empty.
  std::string named_time_zone() const;

  bool names_column() const { return !column_.empty(); }

  absl::StatusOr<prices::Reading> Read() const;
  // For several readings of the same files, which may be pipes.
  absl::StatusOr<std::vector<prices::PriceFile>> ReadBytes() const;
  absl::StatusOr<prices::ReadOptions> ToReadOptions() const;

 private:
  void DeclareReading(Options& options);

  std::vector<std::string> paths_;
  std::string column_;
  std::vector<std::string> conditions_;
  std::vector<std::string> time_columns_;
  std::string time_zone_;
  std::string stamps_;
  std::optional<absl::Duration> step_;
  std::string date_order_;
  std::string decimal_;
  std::string unit_;
  std::string date_;
  std::string encoding_;
};

// --method and --transform.
class CalibrationOptions {
 public:
  void Declare(Options& options);
  bool used() const { return !method_.empty() || !transform_.empty(); }
  bool names_method() const { return !method_.empty(); }
  absl::StatusOr<v1::Calibration> ToProto() const;

 private:
  std::string method_;
  std::string transform_;
};

}  // namespace storval::cli
