#pragma once

#include <span>
#include <vector>

#include "core/control/program.h"

namespace storval {

// Sparse vectors, one after another.
class SparseVectors {
 public:
  int size() const { return starts_.size() - 1; }
  std::span<const Term> operator[](int index) const {
    return {terms_.data() + starts_[index], terms_.data() + starts_[index + 1]};
  }
  void Clear() {
    terms_.clear();
    starts_.resize(1);
  }
  void Add(Term term) { terms_.push_back(term); }
  void End() { starts_.push_back(terms_.size()); }

 private:
  std::vector<Term> terms_;
  std::vector<int> starts_ = {0};
};

inline double SparseDot(std::span<const Term> terms, const double* dense) {
  double sum = 0;
  for (const Term& term : terms) sum += term.coefficient * dense[term.index];
  return sum;
}

inline void AddSparse(double factor, std::span<const Term> terms, double* dense) {
  for (const Term& term : terms) dense[term.index] += factor * term.coefficient;
}

// A square sparse matrix A as LU factors, with pivots by Markowitz's rule, and rows that were
// replaced since in product form (Maros 2003, chapter 8). Not thread-safe.
class SparseLu {
 public:
  // False if the rows are singular.
  bool Factorize(const SparseVectors& rows);

  // Each uses up `given`, and leaves it as zeros.
  // A result = given.
  void Solve(double* given, double* result) const;
  // The weights by which the rows add up to `given`.
  void Coordinates(double* given, double* result) const;

  // Replaces a row by the vector with these nonzero `coordinates`.
  void Replace(int row, std::span<const Term> coordinates);
  int replacements() const { return replaced_.size(); }

 private:
  struct Pivot {
    int row = 0;
    int column = 0;
    double inverse = 1;
  };

  bool ChoosePivot(Pivot& pivot);
  void Eliminate(const Pivot& pivot);
  void Subtract(double factor, int pivot_row, int row);

  std::vector<Pivot> pivots_;
  SparseVectors upper_;  // By pivot: the rest of its row.
  SparseVectors
      lower_;  // The multiples of a pivot's row that other rows lost, where there are any.
  std::vector<int> lower_rows_;
  SparseVectors etas_;
  std::vector<Pivot> replaced_;

  // What is left to factorise. A column may list rows that are done.
  std::vector<std::vector<Term>> rows_;
  std::vector<std::vector<int>> columns_;
  std::vector<int> column_counts_;  // -1 once done.
  std::vector<int> open_columns_;
  std::vector<int> single_rows_;
  std::vector<int> single_columns_;
  std::vector<int> places_;
};

}  // namespace storval
