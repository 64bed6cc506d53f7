// Newton's method on the power or current mismatch, in polar or Cartesian coordinates (Sereeter, "Mathematical
// formulations and algorithms for fast and robust power system simulations", 2020, section 4.3).
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_newton_power_cartesian(const grid::Grid& grid, const Settings& settings);
std::unique_ptr<Method> make_newton_current_polar(const grid::Grid& grid, const Settings& settings);
std::unique_ptr<Method> make_newton_current_cartesian(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
