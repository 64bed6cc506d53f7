#include "unbalanced/var_control.hpp"

#include "runtime/rotation.hpp"

namespace busbar::unbalanced {
namespace {

constexpr int kMostRounds = 200;
constexpr int kMostSweeps = 500;

LawPiece fixed_at(double q_mvar) noexcept { return {0, 1, q_mvar, q_mvar}; }

/// `idle_pu` is the grid's voltage at no reactive power.
LawPiece on_curve(const VarControl& control, double idle_pu, double pu_per_mvar) noexcept {
  const std::vector<double>& v = control.curve_pu;
  const std::vector<double>& q = control.curve_mvar;
  Index next = 0;
  while (next < count_of(v) && idle_pu + pu_per_mvar * q[next] > v[next]) ++next;
  if (next == 0 || next == count_of(v)) return fixed_at(next == 0 ? q.front() : q.back());
  const double slope = (q[next] - q[next - 1]) / (v[next] - v[next - 1]);
  const double constant = q[next] - slope * v[next];
  return {-slope, 1, constant, (constant + slope * idle_pu) / (1 - slope * pu_per_mvar)};
}

}  // namespace

Sensed sense(const System& system, const VarControl& control, const Voltages& voltage_kv) {
  const std::span<const Leg> legs = system.legs_of(control.device);
  Sensed sensed;
  Complex sequence;
  for (Index k = 0; k < count_of(legs); ++k) {
    const Complex across = voltage_kv[legs[k].from] - voltage_kv[legs[k].to];
    const Complex turn =
        control.senses_positive_sequence ? rotation(k * 2 * kPi / 3) : conj(across) / magnitude(across);
    sensed.weights.push_back(turn * legs[k].per_kv * legs[k].share);
    sequence += sensed.weights.back() * across;
  }
  sensed.vm_pu = magnitude(sequence);
  for (Complex& weight : sensed.weights) weight *= conj(sequence) / sensed.vm_pu;
  return sensed;
}

Complex current_per_mvar(const System& system, const Leg& leg, const Voltages& voltage_kv) noexcept {
  const Complex across = voltage_kv[leg.from] - voltage_kv[leg.to];
  return leg_current_ka<double>(leg, system.circuit.laws[leg.law], {0, -1}, across) + leg.in_matrix_s * across;
}

std::vector<const VarControl*> active_var_controls(const System& system) {
  std::vector<const VarControl*> controls;
  for (const VarControl& control : system.circuit.var_controls) {
    if (control.mode != VarMode::balanced && !system.legs_of(control.device).empty()) controls.push_back(&control);
  }
  return controls;
}

RealMatrix var_sensitivities(const System& system, std::span<const VarControl* const> controls, const State& state,
                             Run& run) {
  std::vector<Sensed> sensed;
  for (const VarControl* control : controls) sensed.push_back(sense(system, *control, state.voltage_kv));
  RealMatrix result(count_of(controls), count_of(controls));
  Voltages change;
  for (Index j = 0; j < count_of(controls); ++j) {
    run.execution.throw_if_cancelled();
    change.assign(system.size() + 1, Complex());
    for (const Leg& leg : system.legs_of(controls[j]->device)) {
      change[leg.from] -= current_per_mvar(system, leg, state.voltage_kv);
      change[leg.to] += current_per_mvar(system, leg, state.voltage_kv);
    }
    run.linear.solve(change, run.execution);
    for (Index i = 0; i < count_of(controls); ++i) {
      const std::span<const Leg> legs = system.legs_of(controls[i]->device);
      for (Index k = 0; k < count_of(legs); ++k)
        result(i, j) += (sensed[i].weights[k] * (change[legs[k].from] - change[legs[k].to])).real();
    }
  }
  return result;
}

LawPiece settle(const VarControl& control, double vm_pu, double q_mvar, double pu_per_mvar) noexcept {
  const double slope = std::max(pu_per_mvar, 1e-12);
  const double idle_pu = vm_pu - slope * q_mvar;
  const LawPiece piece = control.mode == VarMode::volt_var
                             ? on_curve(control, idle_pu, slope)
                             : LawPiece{1, 0, control.vm_set_pu, (control.vm_set_pu - idle_pu) / slope};
  if (piece.settled_mvar > control.q_max_mvar) return fixed_at(control.q_max_mvar);
  return piece.settled_mvar < control.q_min_mvar ? fixed_at(control.q_min_mvar) : piece;
}

bool is_settled(const LawPiece& piece, double vm_pu, double q_mvar, double tolerance_pu) noexcept {
  return std::abs(piece.excess(vm_pu, q_mvar)) <=
         std::max(tolerance_pu, 1e-11) * (std::abs(piece.per_pu) + piece.per_mvar);
}

bool settle_var_controls(const System& system, State& state, Run& run, const std::function<bool()>& solve) {
  const std::vector<const VarControl*> controls = active_var_controls(system);
  const Index count = count_of(controls);
  const auto injected = [&](Index k) { return -state.power_mva[controls[k]->device].imag(); };
  RealMatrix slopes;
  std::vector<double> vm_pu(count);
  for (int round = 0; round < kMostRounds && solve(); ++round) {
    if (round % 4 == 0) slopes = var_sensitivities(system, controls, state, run);
    bool all_settled = true;
    for (Index k = 0; k < count; ++k) {
      vm_pu[k] = sense(system, *controls[k], state.voltage_kv).vm_pu;
      all_settled &= is_settled(settle(*controls[k], vm_pu[k], injected(k), slopes(k, k)), vm_pu[k], injected(k),
                                run.settings.tolerance_pu);
    }
    if (all_settled) return true;

    // Gauss-Seidel on the linear model of the grid, each control settling in turn.
    double first_move = 0;
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
      double move = 0;
      for (Index k = 0; k < count; ++k) {
        const double change = settle(*controls[k], vm_pu[k], injected(k), slopes(k, k)).settled_mvar - injected(k);
        state.power_mva[controls[k]->device] -= Complex(0, change);
        for (Index i = 0; i < count; ++i) vm_pu[i] += slopes(i, k) * change;
        move = std::max(move, std::abs(change));
      }
      first_move = std::max(first_move, move);
      if (!(move > 1e-4 * first_move)) break;
    }
  }
  return false;
}

}  // namespace busbar::unbalanced
