// Linear power flow (Sereeter, "Mathematical formulations and algorithms for fast and robust power system
// simulations", 2020, chapters 5 and 6). A node that is given the power S, at a guess g of its magnitude, gets the
// admittance -conj(S) / g^2 instead, which leaves (Y + diag y) V = 0 at every node but the references.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// One solve.
std::unique_ptr<Method> make_linear(const grid::Grid& grid, const Settings& settings);
/// The same in real arithmetic, on [G -B; B G] (equation 6.4).
std::unique_ptr<Method> make_linear_doubled(const grid::Grid& grid, const Settings& settings);
/// Algorithm 5: each solve's magnitudes are the next one's guess.
std::unique_ptr<Method> make_linear_iterative(const grid::Grid& grid, const Settings& settings);
/// Algorithm 6: a PV node keeps its set point as the guess, and its active mismatch is added to its reactive power.
std::unique_ptr<Method> make_linear_pv(const grid::Grid& grid, const Settings& settings);
/// Textbook Newton, started from one solve.
std::unique_ptr<Method> make_linear_newton(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
