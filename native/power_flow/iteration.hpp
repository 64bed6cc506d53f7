// The loop that the iterative methods share, and the parts that several of them are made of.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// Whether the balance, evaluated at `state`, is within the tolerance and every set point is held.
bool is_solved(const grid::NodalSystem& system, const State& state, const Run& run) noexcept;

/// The lowest voltage, less 1 if some branch is turned past 90 degrees. Among solutions the operable one is highest.
double health(const grid::Grid& grid, const State& state);

/// False, with the obstacle noted, for a solution with a voltage near zero or a branch turned past 90 degrees.
bool has_not_collapsed(const grid::Grid& grid, const State& state, Outcome& outcome);

/// Steps until the exact equations hold. A distributed slack is brought up to date between the steps.
class Iteration : public Method {
 public:
  bool solve(const grid::Grid& grid, State& state, Run& run) final;

 protected:
  /// Both find `run.balance` evaluated at `state`, and return false to give up. `prepare` may choose another start.
  virtual bool prepare(const grid::Grid& /*grid*/, State& /*state*/, Run& /*run*/) { return true; }
  virtual bool step(const grid::Grid& grid, State& state, Run& run) = 0;

  /// Of this solve.
  [[nodiscard]] int steps_taken() const noexcept { return steps_taken_; }

 private:
  [[nodiscard]] bool has_stopped_moving(const State& state, double contraction, double tolerance_pu) const noexcept;

  int steps_taken_ = 0;
  Buffer<Complex> before_pu_;
};

/// False, with the obstacle noted, if some node is a PV node.
bool has_no_pv_node(const grid::NodalSystem& system, Outcome& outcome);

/// The scheduled power at the voltage for which the balance was evaluated.
inline Complex scheduled_pu(const Balance& balance, Index node) noexcept {
  return balance.power_pu()[node] - balance.surplus_pu(node);
}

inline Complex unit(Complex value) noexcept { return value * (1 / magnitude(value)); }

/// An identity row as large as the row that it replaces keeps the factorization's multipliers near 1.
inline double held_row_scale(const grid::NodalSystem& system, Index node) noexcept {
  const Complex own = system.admittance_pu[system.pattern().diagonal[node]];
  return 1 + std::abs(own.real()) + std::abs(own.imag());
}

/// The grid with each voltage measured from its flat start's angle. Methods that take angles to be small work here,
/// where no vector group is left and every reference is at zero.
struct AlignedFrame {
  /// e^(j flat angle), by node.
  Buffer<Complex> turn;
  Buffer<Complex> admittance_pu;

  static AlignedFrame of(const grid::Grid& grid);
};

/// Factorizes, and counts it.
template <class Solver, class Assemble>
bool factorize_counted(Solver& solver, Run& run, const Assemble& assemble) {
  ++run.outcome.factorizations;
  run.outcome.linear_solver_failed = !solver.factorize(run.execution, assemble);
  return !run.outcome.linear_solver_failed;
}

/// One real equation for each node, on the admittance matrix's pattern. The unknown of a held node is zero.
class RealEquations {
 public:
  /// Nodes of kind `first_held` and above are held.
  RealEquations(const grid::NodalSystem& system, const Settings& settings, grid::NodeKind first_held)
      : system_(&system),
        first_held_(first_held),
        solver_(system.structure, settings.linear_solver, settings.iterative) {}

  /// One value for each entry of the pattern.
  bool factorize(std::span<const double> values, Run& run);

  /// `known(node)` is the right-hand side.
  template <class Known>
  bool solve(Run& run, const Known& known) {
    x_.resize(system_->size());
    for (Index node = 0; node < count_of(x_); ++node) x_[node][0] = known(node) * double(is_free(node));
    return run.outcome.record_solve(solver_, solver_.solve(x_, run.execution));
  }

  [[nodiscard]] bool is_free(Index node) const noexcept { return system_->kind[node] < first_held_; }
  /// Of the last solve.
  [[nodiscard]] double operator[](Index node) const noexcept { return x_[node][0]; }

 private:
  const grid::NodalSystem* system_;
  grid::NodeKind first_held_;
  sparse::LinearSolver<double, 1> solver_;
  Buffer<sparse::Segment<double, 1>> x_;
};

/// -Im Y, by entry.
Buffer<double> susceptances(std::span<const Complex> admittance_pu);

}  // namespace busbar::power_flow
