#include "power_flow/load_ramp.hpp"

namespace busbar::power_flow {
namespace {

constexpr double kFirstStride = 0.25;
constexpr double kShortestStride = 1.0 / 256;
constexpr Index kNamedNodes = 5;

void scale_schedule(const grid::NodalSystem& full, double share, grid::NodalSystem& scaled) noexcept {
  for (Index node = 0; node < full.size(); ++node) scaled.injection_pu[node] = share * full.injection_pu[node];
  for (Index k = 0; k < count_of(full.voltage_terms); ++k) {
    scaled.voltage_terms[k].power_pu = share * full.voltage_terms[k].power_pu;
  }
}

/// Near collapse the voltages move along the Jacobian's null vector, whose largest entries are the weakest nodes.
std::vector<Index> fastest_falling(const grid::NodalSystem& system, const State& before, const State& after) {
  std::vector<double> fall(system.size());
  for (Index node = 0; node < system.size(); ++node) {
    const Complex from = before.voltage_pu[node];
    const Complex to = after.voltage_pu[node];
    // The small second term ranks by angle where no magnitude is free to fall.
    fall[node] = magnitude(from) - magnitude(to) + 1e-6 * magnitude(to - from);
  }
  return worst_nodes(system, fall);
}

}  // namespace

bool ramp_load(const grid::NodalSystem& system, State& state, GuardedNewton& newton, Run& run) {
  grid::NodalSystem scaled = system;
  State earlier = state;
  double solved = 0;
  // Strides shrink with the share, so that a grid loaded a thousand times too heavily is located as well.
  for (double stride = kFirstStride; solved < 1 && stride >= std::max(kShortestStride * solved, 1e-7);) {
    if (!run.may_iterate()) return false;
    const double share = std::min(solved + stride, 1.0);
    scale_schedule(system, share, scaled);
    State trial = state;
    if (newton.solve(scaled, trial, run, GuardedNewton::Goal::waypoint)) {
      earlier = std::exchange(state, std::move(trial));
      solved = share;
    } else {
      stride = (share - solved) / (solved == 0 ? 4 : 2);
    }
  }
  if (solved > 0 && solved < 1) {
    run.outcome.solved_share = solved;
    run.outcome.weakest_nodes = fastest_falling(system, earlier, state);
  }
  return solved == 1;
}

std::vector<Index> worst_nodes(const grid::NodalSystem& system, std::span<const double> score) {
  std::vector<Index> nodes;
  for (Index node = 0; node < system.size(); ++node) {
    if (system.kind[node] != grid::NodeKind::unsupplied && !(score[node] <= 0)) nodes.push_back(node);
  }
  const auto rank = [&](Index node) { return std::isnan(score[node]) ? kInfinity : score[node]; };
  const auto last = nodes.begin() + std::min(kNamedNodes, count_of(nodes));
  std::partial_sort(nodes.begin(), last, nodes.end(), [&](Index a, Index b) { return rank(a) > rank(b); });
  return {nodes.begin(), last};
}

}  // namespace busbar::power_flow
