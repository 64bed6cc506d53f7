// The six Newton variants of Sereeter's thesis (TU Delft, 2020, chapter 4), with a node for each conductor.
//
//     current   F = Y V + I(V) - I_source      dF = Y dV + (each leg's Wirtinger derivative)
//     power     G = V conj(F)                  dG = conj(F) dV + V conj(dF)
//
// The complex forms take conj(dV) for dV, so they need one complex solve and converge linearly. A neutral's voltage is
// near zero, where power and polar forms mean nothing, so its row and column are always current and Cartesian.
// A zone without earth keeps current rows too: its voltages to earth, and so its nodes' powers, are all but arbitrary.
#pragma once
#include "unbalanced/method.hpp"

namespace busbar::unbalanced {

enum class Mismatch : std::uint8_t { power, current };
enum class Coordinates : std::uint8_t { polar, cartesian, complex };

/// The polar and Cartesian forms also solve balanced generators (Chanhome and Chaitusaney, 2021): three voltages held
/// 120 degrees apart, with their common angle as one unknown and their total active power as one equation.
std::unique_ptr<Method> make_newton(const System& system, const Settings& settings, Mismatch mismatch,
                                    Coordinates coordinates);

}  // namespace busbar::unbalanced
