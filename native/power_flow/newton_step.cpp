#include "power_flow/newton_step.hpp"

#include "power_flow/polar_jacobian.hpp"
#include "runtime/parallel.hpp"
#include "runtime/rotation.hpp"

namespace busbar::power_flow {
namespace {

/// The change of a reference node's active power under `step`: its own row of the Jacobian, which the factors lack.
double active_power_change(const grid::NodalSystem& system, const State& state, Index node,
                           std::span<const NewtonStep::Change> step) noexcept {
  const sparse::Pattern& pattern = system.pattern();
  double change = 0;
  for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
    const Index other = pattern.column[entry];
    const Complex term = state.voltage_pu[node] * conj(system.admittance_pu[entry] * state.voltage_pu[other]);
    change += term.imag() * step[other][0] + term.real() * step[other][1];
  }
  return change;
}

}  // namespace

bool NewtonStep::factorize(const grid::NodalSystem& system, const State& state, Run& run) {
  has_factors_ = false;
  factorized_kind_ = system.kind;
  has_factors_ = solver_.factorize(run.execution, [&](JacobianWriter jacobian) {
    write_polar_jacobian(system, state.voltage_pu, run.balance.power_pu(), jacobian, run.execution);
  });
  ++run.outcome.factorizations;
  run.outcome.linear_solver_failed = !has_factors_;
  return has_factors_;
}

bool NewtonStep::find(const grid::NodalSystem& system, const State& state, Run& run) {
  step_.resize(system.size());
  for (Index node = 0; node < system.size(); ++node) {
    const Complex mismatch = run.balance.mismatch_pu(node, system.kind[node]);
    step_[node] = {-mismatch.real(), -mismatch.imag()};
  }
  return run.outcome.record_solve(solver_, solver_.solve(step_, run.execution)) &&
         (state.shared_slack_pu.empty() || add_slack_step(system, state, run));
}

// A distributed slack borders the Jacobian with a column, the weights, and a row, the references' active power, for
// each island. Islands do not couple, so one more solve serves them all and the pattern stays as it is.
bool NewtonStep::add_slack_step(const grid::NodalSystem& system, const State& state, Run& run) {
  const Buffer<Index>& island = system.islands.of;
  std::vector<double> slope(system.islands.count, 0);
  slack_response_.assign(system.size(), {0, 0});
  for (const auto [node, weight] : system.slack_shares) {
    if (grid::holds_angle(system.kind[node])) {
      slope[island[node]] -= weight;
    } else {
      slack_response_[node][0] += weight;
    }
  }
  if (!run.outcome.record_solve(solver_, solver_.solve(slack_response_, run.execution))) return false;

  slack_step_pu_.assign(run.balance.island_mismatch_pu().begin(), run.balance.island_mismatch_pu().end());
  for (const grid::Regulator& regulator : system.regulators) {
    const Index node = regulator.node;
    if (system.kind[node] != grid::NodeKind::reference) continue;
    slack_step_pu_[island[node]] += active_power_change(system, state, node, step_);
    slope[island[node]] += active_power_change(system, state, node, slack_response_);
  }
  for (Index k = 0; k < count_of(slope); ++k) slack_step_pu_[k] = slope[k] == 0 ? 0 : -slack_step_pu_[k] / slope[k];
  for (Index node = 0; node < system.size(); ++node) {
    for (const int part : {0, 1}) step_[node][part] += slack_step_pu_[island[node]] * slack_response_[node][part];
  }
  return true;
}

void NewtonStep::take(State& state, double length, const Execution& execution) const {
  const Change* const step = step_.data();
  auto* const voltage = reinterpret_cast<double*>(state.voltage_pu.data());  // as pairs, so that the loop vectorizes
  parallel_ranges(execution, count_of(step_), [&](Index begin, Index end) {
    dispatch_scalar(execution.cpu, [=] {
      for (std::ptrdiff_t node = begin; node < end; ++node) {
        const Complex factor = rotation(length * step[node][0]) * (1 + length * step[node][1]);
        const Complex moved = Complex(voltage[2 * node], voltage[2 * node + 1]) * factor;
        voltage[2 * node] = moved.real();
        voltage[2 * node + 1] = moved.imag();
      }
    });
  });
  for (Index k = 0; k < count_of(state.shared_slack_pu); ++k) state.shared_slack_pu[k] += length * slack_step_pu_[k];
}

}  // namespace busbar::power_flow
