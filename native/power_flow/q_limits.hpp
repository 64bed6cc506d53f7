// Reactive limits, as an outer loop around any method.
#pragma once
#include <functional>

#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// Where a regulator belongs, given the voltage and the reactive power of its sources in a solved state.
grid::Limit wanted_limit(const grid::Regulator& regulator, double vm_pu, double q_pu, double tolerance_pu) noexcept;

/// From a solved `state`, switches PV nodes to their limits and back until each either holds its set point within its
/// limits, or sits at a limit with its voltage on the matching side. `solve` solves `system` from `state`.
bool enforce_q_limits(grid::NodalSystem& system, State& state, Run& run, const std::function<bool()>& solve);

}  // namespace busbar::power_flow
