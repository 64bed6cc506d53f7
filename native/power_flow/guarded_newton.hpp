// Newton's method with a bounded step, factors kept while they still pay, and an early verdict on a stall.
#pragma once
#include "power_flow/newton_step.hpp"

namespace busbar::power_flow {

class GuardedNewton {
 public:
  GuardedNewton(const grid::NodalSystem& system, sparse::SolverKind kind,
                const sparse::IterativeSettings& iterative = {})
      : step_(system, kind, iterative) {}

  enum class Goal : std::uint8_t {
    /// Near enough to start the next stage from.
    waypoint,
    /// Within the tolerance, with voltages about as close to their final values.
    answer,
  };

  /// `near_last` says that the state is close to the one last solved, so that the kept factors are worth a try.
  bool solve(const grid::NodalSystem& system, State& state, Run& run, Goal goal, bool near_last = false);

 private:
  NewtonStep step_;
  State before_step_;
};

}  // namespace busbar::power_flow
