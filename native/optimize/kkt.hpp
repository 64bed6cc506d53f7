// The Newton system of an interior-point step, and what a solver for it must do. For each stage it is
//
//     [ H + S   J^T ] [dx]
//     [ J       -R  ] [dy]
//
// with the bounds of the variables condensed into the diagonal S, and those of the rows into R: nearly zero for an
// equality, and huge for a row far from its limits. Links add a -1 between neighbouring stages.
#pragma once
#include <memory>

#include "optimize/horizon.hpp"

namespace busbar::optimize {

/// On the diagonal, it takes an unknown out of the system without changing the pattern.
inline constexpr double kRigid = 1e30;

struct KktMatrix {
  KktMatrix(const Structure& of, const Horizon& over);

  const Structure& structure;
  const Horizon& horizon;
  /// The Hessian's, then the Jacobian's.
  StageVectors entries;
  /// S, then -R.
  StageVectors diagonal;

  Values hessian(Index stage) noexcept { return entries[stage].first(structure.hessian.size()); }
  Values jacobian(Index stage) noexcept { return entries[stage].last(structure.jacobian.size()); }
  [[nodiscard]] ConstValues jacobian(Index stage) const noexcept {
    return entries[stage].last(structure.jacobian.size());
  }
  [[nodiscard]] StageVectors make_vector() const { return {horizon.own(), structure.size()}; }

  void multiply(const StageVectors& x, StageVectors& product) const;
};

struct SolveReport {
  /// Applications of the factors.
  int iterations = 0;
  /// In the 2-norm. NaN if it was not measured.
  double residual = kNaN;
};

class KktSolver {
 public:
  virtual ~KktSolver() = default;

  /// Adds to S, in `matrix`, what it takes to make the Hessian positive along the constraints. Returns the most that
  /// it added, or infinity if nothing helps.
  virtual double factor(KktMatrix& matrix) = 0;
  /// Aims at a residual of `tolerance` in the 2-norm, and gives its best if that is out of reach.
  virtual SolveReport solve(KktMatrix& matrix, const StageVectors& right, StageVectors& solution, double tolerance) = 0;
};

using KktSolverFactory = std::function<std::unique_ptr<KktSolver>(const Program& program, const Horizon& horizon)>;

}  // namespace busbar::optimize
