#include "power_flow/iteration.hpp"

#include "power_flow/load_ramp.hpp"
#include "power_flow/polar_jacobian.hpp"
#include "power_flow/start.hpp"
#include "runtime/rotation.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;

/// No method comes back from a mismatch that has grown by this much.
constexpr double kHopelessGrowth = 1e10;
/// The equations have other solutions, with low voltages. Below the first of these an answer is examined, and below the
/// second it is refused.
constexpr double kDoubtedPu = 0.8;
constexpr double kCollapsedPu = 0.1;
/// The voltages may be this many tolerances from their final values.
constexpr double kVoltageTolerances = 10;

/// Sharing out the whole island's surplus, and not just the reference's, does not wait for a slow method to carry it.
void share_slack(const grid::NodalSystem& system, State& state, Run& run) {
  for (Index node = 0; node < system.size(); ++node) {
    if (system.kind[node] == NodeKind::unsupplied) continue;
    state.shared_slack_pu[system.islands.of[node]] += run.balance.surplus_pu(node).real();
  }
  run.begin(system, state);
}

/// On the lower half of the nose curve a node's voltage falls when it is given power.
bool rises_with_power(const grid::NodalSystem& system, const State& state, Index node, const Run& run) {
  sparse::LinearSolver<double, 2> solver(system.structure);
  Buffer<sparse::Segment<double, 2>> change(system.size(), {0, 0});
  const Complex own = system.admittance_pu[system.pattern().diagonal[node]];
  change[node] = {std::abs(own.real()), std::abs(own.imag())};
  const auto write = [&](JacobianWriter jacobian) {
    write_polar_jacobian(system, state.voltage_pu, run.balance.power_pu(), jacobian, run.execution);
  };
  return solver.factorize(run.execution, write) && solver.solve(change, run.execution) && change[node][1] > 0;
}

std::vector<Index> lowest_nodes(const grid::NodalSystem& system, const State& state) {
  std::vector<double> depth(system.size());
  for (Index node = 0; node < system.size(); ++node) depth[node] = 1 / magnitude(state.voltage_pu[node]);
  return worst_nodes(system, depth);
}

bool is_operable(const grid::Grid& grid, const State& state, Run& run) {
  if (health(grid, state) >= kDoubtedPu) return true;
  if (!has_not_collapsed(grid, state, run.outcome)) return false;
  const std::vector<Index> lowest = lowest_nodes(grid.system, state);
  return grid.system.kind[lowest[0]] != NodeKind::pq || rises_with_power(grid.system, state, lowest[0], run) ||
         run.outcome.stop_at("collapsedSolution", lowest);
}

}  // namespace

bool is_solved(const grid::NodalSystem& system, const State& state, const Run& run) noexcept {
  const double tolerance_pu = run.settings.tolerance_pu;
  return run.balance.is_within(system, tolerance_pu) &&
         std::all_of(system.regulators.begin(), system.regulators.end(), [&](const grid::Regulator& regulator) {
           const double drift = std::abs(magnitude(state.voltage_pu[regulator.node]) - regulator.vm_pu);
           return system.kind[regulator.node] == NodeKind::pq || drift <= std::max(tolerance_pu, 1e-12);
         });
}

double health(const grid::Grid& grid, const State& state) {
  double lowest = kInfinity;
  for (const Complex voltage : state.voltage_pu) lowest = std::min(lowest, squared(voltage));
  bool overturned = false;
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    Complex across = state.voltage_pu[ends.from] * conj(state.voltage_pu[ends.to]);
    const double shift_deg = grid.network->branches.shift_deg[branch];
    if (shift_deg != 0) across *= rotation(-to_radians(shift_deg));
    overturned |= across.real() < 0 && grid.system.kind[ends.from] != NodeKind::unsupplied;
  });
  return std::sqrt(lowest) - (overturned ? 1 : 0);
}

bool has_not_collapsed(const grid::Grid& grid, const State& state, Outcome& outcome) {
  return health(grid, state) >= kCollapsedPu || outcome.stop_at("collapsedSolution", lowest_nodes(grid.system, state));
}

bool Iteration::solve(const grid::Grid& grid, State& state, Run& run) {
  const grid::NodalSystem& system = grid.system;
  steps_taken_ = 0;
  run.begin(system, state);
  if (!prepare(grid, state, run)) return false;
  Misfit misfit = run.balance.misfit();
  if (run.outcome.iterations == 0) run.outcome.mismatch_history_pu = {misfit.largest_pu};
  const double hopeless_pu = kHopelessGrowth * std::max(misfit.largest_pu, 1.0);

  bool solved = is_solved(system, state, run);
  for (bool settled = solved; !settled && run.may_iterate() && misfit.largest_pu < hopeless_pu; ++steps_taken_) {
    if (!state.shared_slack_pu.empty()) share_slack(system, state, run);
    before_pu_ = state.voltage_pu;
    if (!step(grid, state, run)) break;
    const double norm_before = misfit.squared_norm;
    misfit = run.end_iteration(system, state);
    solved = is_solved(system, state, run);
    settled =
        solved && has_stopped_moving(state, std::sqrt(misfit.squared_norm / norm_before), run.settings.tolerance_pu);
  }
  return solved && is_operable(grid, state, run);
}

// Where impedances are large on the chosen base, a small mismatch still hides a large voltage error.
bool Iteration::has_stopped_moving(const State& state, double contraction, double tolerance_pu) const noexcept {
  double largest = 0;
  for (Index node = 0; node < count_of(before_pu_); ++node) {
    largest = std::max(largest, squared(state.voltage_pu[node] - before_pu_[node]));
  }
  const double steps_to_come = contraction < 1 ? contraction / (1 - contraction) : 1;
  return std::sqrt(largest) * steps_to_come <= kVoltageTolerances * std::max(tolerance_pu, 1e-11);
}

bool has_no_pv_node(const grid::NodalSystem& system, Outcome& outcome) {
  for (const grid::Regulator& regulator : system.regulators) {
    if (system.kind[regulator.node] == NodeKind::pv) return outcome.stop_at("pvBus", {regulator.node});
  }
  return true;
}

AlignedFrame AlignedFrame::of(const grid::Grid& grid) {
  const sparse::Pattern& pattern = grid.system.pattern();
  AlignedFrame frame{{}, grid.system.admittance_pu};
  flat_start(grid, frame.turn);
  for (Complex& turn : frame.turn) turn = unit(turn);
  for (Index node = 0; node < pattern.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      const Complex other = frame.turn[pattern.column[entry]];
      if (other != frame.turn[node]) frame.admittance_pu[entry] *= conj(frame.turn[node]) * other;
    }
  }
  return frame;
}

bool RealEquations::factorize(std::span<const double> values, Run& run) {
  const sparse::Pattern& pattern = system_->pattern();
  return factorize_counted(solver_, run, [&](sparse::BlockWriter<double, 1> matrix) {
    for (Index node = 0; node < pattern.size(); ++node) {
      const double kept = is_free(node) ? 1 : 0;
      for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
        matrix[entry] = {{kept * values[entry]}};
      }
      if (!is_free(node)) matrix[pattern.diagonal[node]] = {{1 + std::abs(values[pattern.diagonal[node]])}};
    }
  });
}

Buffer<double> susceptances(std::span<const Complex> admittance_pu) {
  Buffer<double> values(admittance_pu.size());
  for (Index entry = 0; entry < count_of(values); ++entry) values[entry] = -admittance_pu[entry].imag();
  return values;
}

}  // namespace busbar::power_flow
