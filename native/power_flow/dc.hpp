// The DC approximation: 1 pu everywhere, no losses, no reactive power, and flows linear in the angles. Taps, phase
// shifts and shunt conductances count as they do in MATPOWER.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

struct DcSolution {
  Buffer<double> angle_rad;
  /// Computed less scheduled power: the mismatch, or at a reference what it must add.
  Buffer<double> surplus_pu;
  std::vector<double> shared_slack_pu;
  double largest_mismatch_pu = 0;
};

/// `grid` has Physics::dc. Fails only where reactances cancel so that the matrix is singular.
DcSolution solve_dc(const grid::Grid& grid, const Settings& settings, const Execution& execution, Outcome& outcome);

}  // namespace busbar::power_flow
