// What a solved feeder has to show, by the circuit's own numbers.
#pragma once
#include "unbalanced/solver.hpp"

namespace busbar::unbalanced {

struct Tables {
  /// By node. NaN without supply.
  std::vector<double> vm_pu, va_deg, mismatch_pu;
  std::vector<std::uint8_t> is_phase, floats;
  std::vector<double> bus_base_kv;
  /// By conductor of each element in turn: what enters it.
  std::vector<double> current_a, current_deg;
  /// By element: what enters its first terminal, and all its others.
  std::vector<double> p_from_mw, q_from_mvar, p_to_mw, q_to_mvar;
  std::vector<std::uint8_t> closed;
  /// By leg of each device in turn: what it consumes, and the voltage across it on its own base.
  std::vector<double> leg_p_mw, leg_q_mvar, leg_pu;
  /// By regulator.
  std::vector<double> tap, controlled_v;
  std::vector<std::uint8_t> is_in_band;
  /// In all elements but the sources.
  double losses_mw = 0;
};

/// `solver.balance` has been evaluated at its state.
Tables make_tables(const Solver& solver);

}  // namespace busbar::unbalanced
