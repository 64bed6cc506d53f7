// One power flow of a network of any size: a large one is solved part by part (grid/partition.hpp).
#pragma once
#include "power_flow/solver.hpp"

namespace busbar::power_flow {

/// As `Solver::solve`, with nothing kept. Only the automatic linear solver splits a network. Iterations and
/// factorizations are those of the part that took most.
/// Throws OUT_OF_MEMORY before it starts if the work would take more than `available_bytes`.
Result solve_once(const grid::Network& network, const Settings& settings, const grid::Tables& tables,
                  const Execution& execution, double available_bytes = kInfinity);

}  // namespace busbar::power_flow
