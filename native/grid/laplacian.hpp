// A real linear network on the grid's graph: each branch carries weight * (x_from - x_to - offset). It is the DC
// power flow's matrix, and it spreads taps and phase shifts into start values.
#pragma once
#include <span>

#include "grid/grid.hpp"

namespace busbar::grid {

class Laplacian {
 public:
  using Solver = sparse::LinearSolver<double, 1>;
  using Vector = Buffer<Solver::Vector>;

  /// `weight(branch)` is asked of each closed branch.
  template <class Weight>
  Laplacian(const Grid& grid, sparse::SolverKind kind, Weight weight, const sparse::IterativeSettings& iterative = {})
      : grid_(&grid), values_(grid.system.pattern().entries(), 0), solver_(grid.system.structure, kind, iterative) {
    grid.for_each_branch([&](Index branch, sparse::Edge ends) {
      const BranchEntries at = grid.layout.entries(ends);
      const double value = ends.from == ends.to ? 0 : weight(branch);
      values_[at.ff] += value, values_[at.tt] += value;
      values_[at.ft] -= value, values_[at.tf] -= value;
    });
  }

  /// Nodes of kind `first_held` and above get identity rows. False if the rest is singular.
  bool factorize(NodeKind first_held, const Execution& execution);

  /// On entry `x` holds the value of each held node and the inflow of each other one; on return, all values.
  bool solve(Vector& x, const Execution& execution);

  /// The sum of weight * (x_node - x_other) over the node's branches.
  [[nodiscard]] double outflow(Index node, const Vector& x) const noexcept;

  /// The error that rounding alone can leave in `outflow`, for values of x up to a few turns.
  [[nodiscard]] double rounding_floor(Index node) const noexcept { return 1e-14 * held_row_scale(node); }

  [[nodiscard]] const Solver& solver() const noexcept { return solver_; }
  [[nodiscard]] bool fell_back() const noexcept { return solver_.fell_back(); }

 private:
  [[nodiscard]] double held_row_scale(Index node) const noexcept;

  const Grid* grid_;
  Buffer<double> values_;
  Solver solver_;
  NodeKind first_held_ = NodeKind::reference;
};

}  // namespace busbar::grid
