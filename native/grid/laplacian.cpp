#include "grid/laplacian.hpp"

namespace busbar::grid {

// An identity row as large as the row that it replaces keeps the factorization's multipliers near 1.
double Laplacian::held_row_scale(Index node) const noexcept {
  return 1 + std::abs(values_[grid_->system.pattern().diagonal[node]]);
}

bool Laplacian::factorize(NodeKind first_held, const Execution& execution) {
  first_held_ = first_held;
  const sparse::Pattern& pattern = grid_->system.pattern();
  return solver_.factorize(execution, [&](Solver::Writer matrix) {
    for (Index node = 0; node < pattern.size(); ++node) {
      const bool held = grid_->system.kind[node] >= first_held;
      for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
        matrix[entry] = {{held ? 0 : values_[entry]}};
      }
      if (held) matrix[pattern.diagonal[node]] = {{held_row_scale(node)}};
    }
  });
}

bool Laplacian::solve(Vector& x, const Execution& execution) {
  for (Index node = 0; node < count_of(x); ++node) {
    if (grid_->system.kind[node] >= first_held_) x[node][0] *= held_row_scale(node);
  }
  return solver_.solve(x, execution);
}

double Laplacian::outflow(Index node, const Vector& x) const noexcept {
  const sparse::Pattern& pattern = grid_->system.pattern();
  double sum = 0;
  for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
    sum += values_[entry] * (x[pattern.column[entry]][0] - x[node][0]);
  }
  return sum;
}

}  // namespace busbar::grid
