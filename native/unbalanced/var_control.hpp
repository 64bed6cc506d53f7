// Generators that hold a voltage or follow a volt-var curve, with equal reactive power on each phase.
#pragma once
#include <functional>

#include "unbalanced/method.hpp"

namespace busbar::unbalanced {

/// The voltage that a control measures, and its gradient: dv = sum over the legs of Re(weight dU).
struct Sensed {
  double vm_pu = 0;
  std::vector<Complex> weights;
};

Sensed sense(const System& system, const VarControl& control, const Voltages& voltage_kv);

/// The current that a leg draws more for each Mvar that its device injects more.
Complex current_per_mvar(const System& system, const Leg& leg, const Voltages& voltage_kv) noexcept;

/// The controls that have supply and a reactive power to find.
std::vector<const VarControl*> active_var_controls(const System& system);

/// d(voltage of control i) / d(Mvar of control j), through the admittances alone.
RealMatrix var_sensitivities(const System& system, std::span<const VarControl* const> controls, const State& state,
                             Run& run);

/// The straight piece of a control's law that holds once it has settled: per_pu v + per_mvar q = constant.
struct LawPiece {
  double per_pu, per_mvar, constant;
  /// Where it meets the grid's own line.
  double settled_mvar;

  [[nodiscard]] double excess(double vm_pu, double q_mvar) const noexcept {
    return per_pu * vm_pu + per_mvar * q_mvar - constant;
  }
};

/// The grid is taken as the line through (q_mvar, vm_pu) with the given slope. Choosing the piece by where the two
/// meet, not by the present voltage, is what keeps a steep curve from cycling.
LawPiece settle(const VarControl& control, double vm_pu, double q_mvar, double pu_per_mvar) noexcept;

/// Whether a control obeys its law: to `tolerance_pu` in voltage, or in Mvar.
bool is_settled(const LawPiece& piece, double vm_pu, double q_mvar, double tolerance_pu) noexcept;

/// Calls `solve` again and again, correcting the reactive powers by the sensitivities, until all obey their laws.
bool settle_var_controls(const System& system, State& state, Run& run, const std::function<bool()>& solve);

}  // namespace busbar::unbalanced
