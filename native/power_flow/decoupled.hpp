// Angles from the active mismatch and magnitudes from the reactive one, in turn (Wang, Song and Irving, "Modern Power
// Systems Analysis", 2008, section 2.4).
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// The Jacobian's two diagonal blocks, factorized in every iteration.
std::unique_ptr<Method> make_decoupled(const grid::Grid& grid, const Settings& settings);
/// Two constant matrices: B' from the reactances alone, and B'' with the resistances.
std::unique_ptr<Method> make_fast_decoupled_xb(const grid::Grid& grid, const Settings& settings);
/// B' with the resistances, and B'' from the reactances alone.
std::unique_ptr<Method> make_fast_decoupled_bx(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
