#include "core/lp/sparse_lu.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/lp/dense.h"

namespace storval {
namespace {

// A pivot is at least this share of the largest entry in its column.
constexpr double kPivotShare = 0.1;
constexpr double kLeastLuPivot = 1e-11;

double EntryOf(const std::vector<Term>& row, int column) {
  const auto found = std::ranges::find(row, column, &Term::index);
  return found == row.end() ? 0 : found->coefficient;
}

}  // namespace

bool SparseLu::Factorize(const SparseVectors& rows) {
  const int size = rows.size();
  pivots_.clear();
  replaced_.clear();
  lower_rows_.clear();
  single_rows_.clear();
  single_columns_.clear();
  for (SparseVectors* vectors : {&upper_, &lower_, &etas_}) vectors->Clear();
  dense::Reserve(rows_, size);
  dense::Reserve(columns_, size);
  for (int column = 0; column < size; ++column) columns_[column].clear();
  for (int row = 0; row < size; ++row) {
    rows_[row].assign(rows[row].begin(), rows[row].end());
    for (const Term& term : rows[row]) columns_[term.index].push_back(row);
    if (rows[row].size() == 1) single_rows_.push_back(row);
  }
  column_counts_.resize(size);
  for (int column = 0; column < size; ++column) {
    column_counts_[column] = columns_[column].size();
    if (column_counts_[column] == 1) single_columns_.push_back(column);
  }
  open_columns_.resize(size);
  std::iota(open_columns_.begin(), open_columns_.end(), 0);
  places_.assign(size, -1);
  while (pivots_.size() < size) {
    if (!ChoosePivot(pivots_.emplace_back())) return false;
    Eliminate(pivots_.back());
  }
  return true;
}

// A row or a column with one entry causes no fill. Else the shortest column's shortest row does.
bool SparseLu::ChoosePivot(Pivot& pivot) {
  for (; !single_rows_.empty(); single_rows_.pop_back()) {
    const std::vector<Term>& row = rows_[single_rows_.back()];
    if (row.size() != 1) continue;
    pivot = {single_rows_.back(), row[0].index, 1 / row[0].coefficient};
    return std::abs(row[0].coefficient) > kLeastLuPivot;
  }
  while (!single_columns_.empty() && column_counts_[single_columns_.back()] != 1) {
    single_columns_.pop_back();
  }
  if (single_columns_.empty()) {
    std::erase_if(open_columns_, [&](int column) { return column_counts_[column] < 0; });
    pivot.column = std::ranges::min(open_columns_, {}, [&](int j) { return column_counts_[j]; });
  } else {
    pivot.column = single_columns_.back();
  }
  double largest = 0;
  for (const int row : columns_[pivot.column]) {
    largest = std::max(largest, std::abs(EntryOf(rows_[row], pivot.column)));
  }
  if (largest <= kLeastLuPivot) return false;
  pivot.row = -1;
  for (const int row : columns_[pivot.column]) {
    if (pivot.row >= 0 && rows_[row].size() >= rows_[pivot.row].size()) continue;
    const double entry = EntryOf(rows_[row], pivot.column);
    if (std::abs(entry) >= kPivotShare * largest) pivot = {row, pivot.column, 1 / entry};
  }
  return true;
}

void SparseLu::Eliminate(const Pivot& pivot) {
  const auto take = [&](std::vector<Term>& row) {
    const auto found = std::ranges::find(row, pivot.column, &Term::index);
    const double entry = found->coefficient;
    *found = row.back();
    row.pop_back();
    return entry;
  };
  std::vector<Term>& pivot_row = rows_[pivot.row];
  take(pivot_row);
  column_counts_[pivot.column] = -1;
  bool any = false;
  for (const int row : columns_[pivot.column]) {
    if (row == pivot.row || rows_[row].empty()) continue;
    const double factor = take(rows_[row]) * pivot.inverse;
    lower_.Add({row, factor});
    any = true;
    if (!pivot_row.empty()) Subtract(factor, pivot.row, row);
    if (rows_[row].size() == 1) single_rows_.push_back(row);
  }
  if (any) {
    lower_.End();
    lower_rows_.push_back(pivot.row);
  }
  for (const Term& term : pivot_row) {
    upper_.Add(term);
    if (--column_counts_[term.index] == 1) single_columns_.push_back(term.index);
  }
  upper_.End();
  pivot_row.clear();
}

void SparseLu::Subtract(double factor, int pivot_row, int row) {
  std::vector<Term>& terms = rows_[row];
  for (int place = 0; place < terms.size(); ++place) places_[terms[place].index] = place;
  for (const auto& [column, entry] : rows_[pivot_row]) {
    if (places_[column] >= 0) {
      terms[places_[column]].coefficient -= factor * entry;
    } else {
      terms.push_back({column, -factor * entry});
      columns_[column].push_back(row);
      ++column_counts_[column];
    }
  }
  for (const Term& term : terms) places_[term.index] = -1;
}

void SparseLu::Solve(double* given, double* result) const {
  for (int k = replaced_.size() - 1; k >= 0; --k) {
    double& entry = given[replaced_[k].row];
    entry = (entry - SparseDot(etas_[k], given)) * replaced_[k].inverse;
  }
  for (int k = 0; k < lower_rows_.size(); ++k) {
    if (const double entry = given[lower_rows_[k]]; entry != 0) AddSparse(-entry, lower_[k], given);
  }
  for (int k = pivots_.size() - 1; k >= 0; --k) {
    const auto& [row, column, inverse] = pivots_[k];
    result[column] = (std::exchange(given[row], 0) - SparseDot(upper_[k], result)) * inverse;
  }
}

void SparseLu::Coordinates(double* given, double* result) const {
  for (int k = 0; k < pivots_.size(); ++k) {
    const auto& [row, column, inverse] = pivots_[k];
    const double entry = result[row] = std::exchange(given[column], 0) * inverse;
    if (entry != 0) AddSparse(-entry, upper_[k], given);
  }
  for (int k = lower_rows_.size() - 1; k >= 0; --k) {
    result[lower_rows_[k]] -= SparseDot(lower_[k], result);
  }
  for (int k = 0; k < replaced_.size(); ++k) {
    double& entry = result[replaced_[k].row];
    if (entry != 0) AddSparse(-(entry *= replaced_[k].inverse), etas_[k], result);
  }
}

void SparseLu::Replace(int row, std::span<const Term> coordinates) {
  for (const Term& term : coordinates) {
    if (term.index == row) {
      replaced_.push_back({.row = row, .inverse = 1 / term.coefficient});
    } else {
      etas_.Add(term);
    }
  }
  etas_.End();
}

}  // namespace storval
