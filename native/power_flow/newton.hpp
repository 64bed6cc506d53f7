// Newton's method on the power mismatch in polar coordinates (Tinney and Hart, 1967), as in the textbooks: a new
// Jacobian and a full step in every iteration.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_newton(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
