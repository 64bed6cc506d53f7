// The real-only linear power flow (Sereeter, 2020, section 6.1): branches and loads are conductances, and one
// symmetric solve gives the magnitudes. Angles stay those of the flat start.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// A branch's conductance is the real part of its admittance.
std::unique_ptr<Method> make_linear_real(const grid::Grid& grid, const Settings& settings);
/// A branch's conductance is 1 / r.
std::unique_ptr<Method> make_linear_resistive(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
