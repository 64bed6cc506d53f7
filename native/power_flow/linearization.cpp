#include "power_flow/linearization.hpp"

#include "runtime/rotation.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;
using sparse::Quad;

constexpr Complex kJ(0, 1);

Quad from_columns(Complex first, Complex second) noexcept {
  return Quad{first.real(), second.real(), first.imag(), second.imag()};
}

}  // namespace

void Linearization::guess_reactive_power(const Balance& balance) {
  reactive_pu_.assign(system_->size(), 0);
  for (const grid::Regulator& regulator : system_->regulators) {
    const Index node = regulator.node;
    if (system_->kind[node] == NodeKind::pv) reactive_pu_[node] = balance.surplus_pu(node).imag();
  }
}

Complex Linearization::surplus_pu(const Balance& balance, Index node) const noexcept {
  return balance.surplus_pu(node) - Complex(0, reactive_pu_[node]);
}

void Linearization::choose_directions(const State& state) {
  directions_.resize(system_->size());
  for (Index node = 0; node < system_->size(); ++node) {
    const Complex voltage = state.voltage_pu[node];
    const NodeKind kind = system_->kind[node];
    if (grid::holds_angle(kind)) {
      directions_[node] = {};
    } else if (kind == NodeKind::pv && !form_.has_magnitude_rows) {
      directions_[node] = {kJ * voltage, 0};
    } else {
      directions_[node] = form_.is_polar ? Directions{kJ * voltage, voltage} : Directions{1, kJ};
    }
  }
}

void Linearization::write_row(Index node, Complex voltage, const Balance& balance,
                              sparse::BlockWriter<double, 2> matrix) const {
  const sparse::Pattern& pattern = system_->pattern();
  const NodeKind kind = system_->kind[node];
  const bool lacks_q_row = kind == NodeKind::pv && !form_.is_current;
  const Quad kept = grid::holds_angle(kind) ? Quad{} : Quad{1, 1, 1, 1} - Quad{0, 0, 1, 1} * double(lacks_q_row);
  // V conj(Y dV) is the conjugate of conj(V) Y dV.
  const Quad sign = form_.is_current ? kept : kept * Quad{1, 1, -1, -1};
  const Complex scale = form_.is_current ? Complex(1) : conj(voltage);
  for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
    const Complex y = scale * system_->admittance_pu[entry];
    const Directions& along = directions_[pattern.column[entry]];
    matrix[entry].values = sign * from_columns(y * along[0], y * along[1]);
  }

  const Complex per_voltage = reciprocal(voltage);
  const Complex power = balance.power_pu()[node];
  const auto own_column = [&](Complex direction) {
    const Complex relative = direction * per_voltage;
    const Complex load_change = load_slope_pu_.empty() ? Complex() : load_slope_pu_[node] * relative.real();
    if (!form_.is_current) return power * relative - load_change;
    return conj(((power - surplus_pu(balance, node)) * relative - load_change) * per_voltage);
  };
  Quad& diagonal = matrix[pattern.diagonal[node]].values;
  diagonal += kept * from_columns(own_column(directions_[node][0]), own_column(directions_[node][1]));
  if (kind == NodeKind::pq) return;
  const double held = held_row_scale(*system_, node);
  if (grid::holds_angle(kind)) {
    diagonal += Quad{held, 0, 0, held};
  } else if (form_.is_current) {
    diagonal += from_columns(0, kJ * conj(per_voltage));
  } else {
    diagonal += form_.has_magnitude_rows ? Quad{0, 0, 2 * voltage.real(), 2 * voltage.imag()} : Quad{0, 0, 0, held};
  }
}

bool Linearization::factorize(const State& state, Run& run) {
  choose_directions(state);
  load_slope_pu_.assign(system_->voltage_terms.empty() ? 0 : system_->size(), Complex());
  for (const grid::VoltageTerm& term : system_->voltage_terms) {
    load_slope_pu_[term.node] += term.exponent * term.at(state.voltage_pu[term.node]);
  }
  return factorize_counted(solver_, run, [&](sparse::BlockWriter<double, 2> matrix) {
    dispatch_scalar(run.execution.cpu, [&] {
      for (Index node = 0; node < system_->size(); ++node) write_row(node, state.voltage_pu[node], run.balance, matrix);
    });
  });
}

void Linearization::write_mismatch(const State& state, const Run& run, Buffer<Pair>& mismatch) const {
  mismatch.resize(system_->size());
  for (Index node = 0; node < system_->size(); ++node) {
    Complex value = run.balance.mismatch_pu(node, system_->kind[node]);
    if (form_.is_current && !grid::holds_angle(system_->kind[node])) {
      value = conj(surplus_pu(run.balance, node) * reciprocal(state.voltage_pu[node]));
    }
    mismatch[node] = {value.real(), value.imag()};
  }
  if (!form_.has_magnitude_rows) return;
  for (const grid::Regulator& regulator : system_->regulators) {
    if (system_->kind[regulator.node] != NodeKind::pv) continue;
    mismatch[regulator.node][1] = squared(state.voltage_pu[regulator.node]) - squared(regulator.vm_pu);
  }
}

bool Linearization::advance(State& state, Run& run, bool polar_update) {
  write_mismatch(state, run, step_);
  if (!run.outcome.record_solve(solver_, solver_.solve(step_, run.execution))) return false;
  for (Index node = 0; node < system_->size(); ++node) {
    const NodeKind kind = system_->kind[node];
    if (grid::holds_angle(kind)) continue;
    Complex& voltage = state.voltage_pu[node];
    const double first = -step_[node][0];
    const double second = -step_[node][1];
    if (kind == NodeKind::pv && !form_.has_magnitude_rows) {
      // Adding along the tangent would let the magnitude drift, and no row would see it.
      voltage *= rotation(first);
      if (form_.is_current) reactive_pu_[node] += second;
    } else if (form_.is_polar) {
      voltage *= rotation(first) * (1 + second);
    } else if (polar_update) {
      const Complex relative = Complex(first, second) * reciprocal(voltage);
      voltage *= rotation(relative.imag()) * (1 + relative.real());
    } else {
      voltage += Complex(first, second);
    }
  }
  return true;
}

}  // namespace busbar::power_flow
