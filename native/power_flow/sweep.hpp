// The backward-forward sweep on the branch flow model: powers summed from the leaves, then voltages from the root.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_sweep(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
