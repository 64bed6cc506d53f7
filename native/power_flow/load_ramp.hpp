// The last resort for a start: raise the schedule from nothing in steps. It stays on the operable solution, and where
// the grid cannot carry the schedule it finds how much it can, and which nodes give way.
#pragma once
#include "power_flow/guarded_newton.hpp"

namespace busbar::power_flow {

/// From the no-load voltages in `state` to near the solution. On failure `state` is the last one solved, and
/// `run.outcome` has the share solved and the weakest nodes.
bool ramp_load(const grid::NodalSystem& system, State& state, GuardedNewton& newton, Run& run);

/// The few supplied nodes with the largest `score`, largest first. NaN ranks above all.
std::vector<Index> worst_nodes(const grid::NodalSystem& system, std::span<const double> score);

}  // namespace busbar::power_flow
