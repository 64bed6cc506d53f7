// Methods in rectangular voltages, where every equation is quadratic: g(x + d) = g(x) + J(x) d - g_c(d) exactly
// (dos Santos and others, 2019). After a Newton step d, the second-order term is therefore the mismatch at x + d.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// The Newton step alone.
std::unique_ptr<Method> make_newton_rectangular(const grid::Grid& grid, const Settings& settings);
/// Corrects for the second-order term on the same factors, unless that makes the mismatch larger.
std::unique_ptr<Method> make_tensor(const grid::Grid& grid, const Settings& settings);
/// Corrects with the Jacobian at x + d, which makes it two Newton steps in one iteration.
std::unique_ptr<Method> make_modified_tensor(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
