#pragma once

#include "core/level_dp/concave_function.h"
#include "core/level_dp/grid.h"
#include "core/level_dp/kernels.h"
#include "core/level_dp/value_table.h"

// Reads the two bounds out of a sheet. Only the rows inside a node's domain mean anything.

namespace storval::level_dp {

// One node's bounds as functions on its domain, which must not be empty.
void JoinChords(const Grid& grid, const Sheet& sheet, int node, Interval domain,
                ConcaveFunction& lower);
void JoinTangents(const Grid& grid, const Sheet& sheet, int node, Interval domain,
                  ConcaveFunction& upper);

// Keeps the chords of `period` for the policy.
void RecordChords(const Problem& problem, int period, const Grid& grid, const Sheet& sheet,
                  ValueTable& table);

// Prepares to read all nodes at once, where they share their domain and their changes. The stencil
// refers to the grids and the changes.
void BuildStencil(const Grid& before, const Grid& after, std::span<const double> changes,
                  double retention, Stencil& stencil);

}  // namespace storval::level_dp
