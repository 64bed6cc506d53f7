// AC sensitivities by the adjoint network (Bandler and El-Kady, 1980): one transposed solve with the Newton factors
// gives the derivative of one quantity with respect to every injection, set point and tap.
#pragma once
#include <array>
#include <string_view>

#include "power_flow/solver.hpp"

namespace busbar::studies {

enum class Quantity : std::uint8_t { vm_pu, va_deg, p_from_mw, q_from_mvar, p_to_mw, q_to_mvar, losses_mw };
inline constexpr std::array<std::string_view, 7> kQuantityNames{"vmPu",  "vaDeg",   "pFromMw", "qFromMvar",
                                                                "pToMw", "qToMvar", "lossesMw"};

enum class Control : std::uint8_t { p_mw, q_mvar, vm_set_pu, tap_ratio, shift_deg };
inline constexpr std::array<std::string_view, 5> kControlNames{"pMw", "qMvar", "vmSetPu", "tapRatio", "shiftDeg"};

struct AdjointRequest {
  Quantity quantity;
  Control control;
  /// The buses or branches of the quantity, and of the control. Losses have one row, whatever it holds.
  std::vector<Index> rows, columns;
};

/// Writes `values[row * columns + column]` for the state that `solver` has solved, in the units of the names.
/// NaN where a bus has no supply, or a branch no impedance.
void find_adjoint_sensitivities(const power_flow::Solver& solver, const AdjointRequest& request,
                                std::span<double> values, const Execution& execution);

}  // namespace busbar::studies
