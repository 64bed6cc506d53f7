// One scenario by itself: those that a tile could not finish, and those that need more than voltages.
#pragma once
#include <optional>

#include "power_flow/guarded_newton.hpp"
#include "studies/batch/base_case.hpp"
#include "studies/batch/recorder.hpp"

namespace busbar::studies {

class SingleSolver {
 public:
  /// `profiles` may be null if no scenario has values.
  SingleSolver(const BaseCase& base, const ProfileMap* profiles);

  /// Solves and records. Newton goes on from `hint`, if there is one. If that fails or ends in doubt, the scenario is
  /// solved exactly as a power flow of its own would be. Nothing of an earlier scenario bears on the answer.
  bool solve(const Scenario& scenario, const power_flow::State* hint, Recorder& recorder, Index index,
             const Execution& execution);

  /// The voltages of the last scenario, if it was solved and kept the base's nodes.
  void copy_voltages(Buffer<Complex>& voltage_pu) const;

 private:
  bool solve_from(const Scenario& scenario, const power_flow::State& hint, power_flow::Run& run);
  double tabulate(const Execution& execution);

  const BaseCase& base_;
  const ProfileMap* profiles_;
  grid::Network network_;
  grid::Grid grid_;
  power_flow::GuardedNewton newton_;
  power_flow::Balance balance_;
  power_flow::State state_;
  TableSpace space_;
};

/// Whether the scenario opens a branch without impedance, which changes the nodes themselves.
bool opens_tie(const grid::Grid& grid, const Scenario& scenario) noexcept;

}  // namespace busbar::studies
