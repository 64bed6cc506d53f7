// Preconditioned iterations for A x = b. Whatever a method believes of its residual, the true one decides.
#pragma once
#include <functional>
#include <span>

#include "runtime/execution.hpp"
#include "runtime/types.hpp"

namespace busbar::sparse {

enum class Iteration : std::uint8_t {
  /// x += M^-1 (b - A x): the preconditioner as a solver.
  stationary,
  /// Hestenes and Stiefel, 1952. Its products are not conjugated, so on a complex symmetric matrix it is the COCG of
  /// van der Vorst and Melissen, 1990.
  cg,
  /// Van der Vorst, 1992.
  bicgstab,
  /// Saad and Schultz, 1986, restarted.
  gmres,
};

template <class Scalar>
struct IterativeProblem {
  /// Each maps its first argument into its second.
  std::function<void(const Scalar*, Scalar*)> multiply, precondition;
  /// The norm of the residual that rounding alone can leave at this x.
  std::function<double(const Scalar*)> rounding_floor;
};

struct IterationReport {
  /// False after a breakdown, a stall or the last iteration allowed.
  bool converged = false;
  int iterations = 0;
};

/// From x = 0, until the residual's norm is `tolerance` times that of b.
template <class Scalar>
IterationReport iterate(Iteration method, const IterativeProblem<Scalar>& problem, std::span<const Scalar> b,
                        std::span<Scalar> x, double tolerance, int max_iterations, const Execution& execution);

}  // namespace busbar::sparse
