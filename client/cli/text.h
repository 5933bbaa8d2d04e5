#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "google/protobuf/duration.pb.h"
#include "google/protobuf/timestamp.pb.h"

// Output for people, and CSV.
namespace storval::cli {

// Standard output carries the result alone; remarks go to standard error.
void PrintResult(absl::string_view text);
void PrintNote(absl::string_view line);
// Once, however often an input and its answers repeat it. For one thread.
void PrintWarning(absl::string_view line);

// "12,345.68": two decimals, or four significant digits where that shows more.
std::string Money(double amount);
// "12,345.678": at most `decimals`, with no trailing zeros.
std::string Number(double value, int decimals = 3);
// "0.012%" for 0.00012.
std::string Percent(double share);
// "1.5 ms", "2.3 s", "15 min", "1 h".
std::string Span(const google::protobuf::Duration& duration);
// "2025-03-30 14:00 +02:00".
std::string LocalTime(const google::protobuf::Timestamp& time, const std::string& zone = "UTC");
// "2025-03-30T14:00:00+02:00".
std::string IsoTime(const google::protobuf::Timestamp& time, const absl::TimeZone& zone);
// Text from a request or a server, without the control characters that a terminal would obey.
std::string Printable(absl::string_view text);

// Aligned columns, or CSV. Columns of numbers are aligned right.
class Table {
 public:
  // A number is rounded for people and exact in CSV. Text stays text, even in a spreadsheet.
  struct Cell {
    // NOLINTBEGIN(google-explicit-constructor): rows are written as lists of values.
    Cell(const std::string& text);
    Cell(const char* text) : Cell(std::string(text)) {}
    Cell(int number);
    Cell(double number) : Cell(number, Number(number)) {}
    // NOLINTEND(google-explicit-constructor)
    Cell(double number, std::string for_people);

    std::string shown;
    std::string csv;
    bool is_number = false;
  };

  // Without headings it is a list of labels and values.
  explicit Table(const std::vector<std::string>& headings = {});
  void Add(std::vector<Cell> row) { rows_.push_back(std::move(row)); }

  std::string Text() const;
  std::string Csv() const;

 private:
  std::vector<std::vector<Cell>> rows_;
  bool has_headings_;
};

inline Table::Cell MoneyCell(double amount) { return {amount, Money(amount)}; }

}  // namespace storval::cli
