// One step of Newton's method on the polar power mismatch, in the parts that its variants put together.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

class NewtonStep {
 public:
  /// (d angle, d|V| / |V|) at one node.
  using Change = sparse::Segment<double, 2>;

  NewtonStep(const grid::NodalSystem& system, sparse::SolverKind kind, const sparse::IterativeSettings& iterative = {})
      : solver_(system.structure, kind, iterative) {}

  /// Factorizes the Jacobian at `state`, for which `run.balance` has been evaluated. False if it is singular.
  bool factorize(const grid::NodalSystem& system, const State& state, Run& run);

  /// Whether there are factors for these kinds of node, however old their values.
  [[nodiscard]] bool has_factors(const grid::NodalSystem& system) const noexcept {
    return has_factors_ && factorized_kind_ == system.kind;
  }

  /// Finds the step that removes the mismatch in `run.balance`, on the kept factors.
  bool find(const grid::NodalSystem& system, const State& state, Run& run);

  [[nodiscard]] std::span<const Change> changes() const noexcept { return step_; }

  /// Moves `state` by `length` times the step.
  void take(State& state, double length, const Execution& execution) const;

 private:
  bool add_slack_step(const grid::NodalSystem& system, const State& state, Run& run);

  sparse::LinearSolver<double, 2> solver_;
  bool has_factors_ = false;
  Buffer<grid::NodeKind> factorized_kind_;
  Buffer<Change> step_;
  /// The step for one unit of each island's shared slack, and how much of it is taken.
  Buffer<Change> slack_response_;
  std::vector<double> slack_step_pu_;
};

}  // namespace busbar::power_flow
