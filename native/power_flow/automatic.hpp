// The default method: guarded Newton, from one start after another until one leads to an operable solution.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_automatic(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
