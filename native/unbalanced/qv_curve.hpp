// The QV curve of a bus: its voltage against the reactive power injected there, through the turn and down the far side.
#pragma once
#include "unbalanced/solver.hpp"

namespace busbar::unbalanced {

struct QvCurve {
  /// From high voltages to low.
  std::vector<double> vm_pu, q_mvar;
  /// Whether the least reactive power lies between the ends, where it is located exactly.
  bool has_turn = false;
};

/// `probe` is a device without power, whose reactive power is varied; `solver` is solved, and its taps are held.
/// The set point is a poor parameter on an unbalanced feeder, where one phase collapses first and the measured voltage
/// turns back. So the Wirtinger Newton step is corrected along the arc of the probe's own voltages.
QvCurve trace_qv_curve(Solver& solver, Index probe, double highest_pu, double lowest_pu, const Execution& execution);

}  // namespace busbar::unbalanced
