#include "power_flow/guarded_newton.hpp"

namespace busbar::power_flow {
namespace {

// Beyond these the linearization says little, and a full step tends to land near another solution or none.
constexpr double kLargestMagnitudeStep = 0.4;
constexpr double kLargestBranchAngleStep = 1.0;

constexpr int kMostIterations = 30;
constexpr int kMostIterationsWithoutGain = 4;
/// A step on old factors costs about a third of a fresh one.
constexpr int kStepsWorthAFactorization = 3;
constexpr int kMostPolishingSteps = 2;
/// A waypoint is reached once no voltage moves by more than this.
constexpr double kWaypointStep = 0.02;

struct StepSize {
  double largest_change;
  /// The share of the step to take.
  double length;
};

StepSize measure(const sparse::Pattern& pattern, std::span<const NewtonStep::Change> step) noexcept {
  double angle = 0;
  double magnitude = 0;
  for (const NewtonStep::Change& change : step) {
    angle = std::max(angle, std::abs(change[0]));
    magnitude = std::max(magnitude, std::abs(change[1]));
  }
  // A whole region may turn far, harmlessly; what matters is the angle across each branch.
  double across = 0;
  for (Index node = 0; 2 * angle > kLargestBranchAngleStep && node < pattern.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.diagonal[node]; ++entry) {
      across = std::max(across, std::abs(step[node][0] - step[pattern.column[entry]][0]));
    }
  }
  return {std::max(angle, magnitude),
          1 / std::max({1.0, magnitude / kLargestMagnitudeStep, across / kLargestBranchAngleStep})};
}

}  // namespace

bool GuardedNewton::solve(const grid::NodalSystem& system, State& state, Run& run, Goal goal, bool near_last) {
  const double tolerance_pu = run.settings.tolerance_pu;
  Misfit misfit = run.begin(system, state);
  bool reuse = near_last && step_.has_factors(system);
  double best_norm = misfit.squared_norm;
  int without_gain = 0;
  int polishing_steps = 0;

  for (int iteration = 0; iteration < kMostIterations && run.may_iterate(); ++iteration) {
    if (misfit.largest_pu == kInfinity) return false;
    if (!(reuse || step_.factorize(system, state, run)) || !step_.find(system, state, run)) break;
    const StepSize size = measure(system.pattern(), step_.changes());
    if (reuse) before_step_ = state;
    step_.take(state, size.length, run.execution);
    const double norm_before = misfit.squared_norm;
    misfit = run.end_iteration(system, state);
    const double contraction = norm_before > 0 ? std::sqrt(misfit.squared_norm / norm_before) : 0;

    if (goal == Goal::waypoint && size.largest_change < kWaypointStep && contraction < 0.5) return true;
    if (run.balance.is_within(system, tolerance_pu)) {
      // Where impedances are large on the chosen base, a small mismatch still hides a large voltage error.
      const double voltage_error = size.largest_change * std::min(contraction, 1.0);
      if (voltage_error <= std::max(tolerance_pu, 1e-10) || polishing_steps++ == kMostPolishingSteps) return true;
      reuse = contraction < 0.01;
      continue;
    }

    if (reuse && !(contraction < 1)) {
      state = before_step_;
      misfit = run.begin(system, state);
    }
    // After a fresh step, steps on the same factors contract about half as fast as it did.
    const double expected = reuse ? contraction : 2 * contraction;
    reuse = size.length == 1 && misfit.largest_pu * std::pow(expected, kStepsWorthAFactorization) <= tolerance_pu &&
            expected < 0.2;

    without_gain = misfit.squared_norm < 0.8 * best_norm ? 0 : without_gain + 1;
    best_norm = std::min(best_norm, misfit.squared_norm);
    if (without_gain == kMostIterationsWithoutGain) return false;
  }
  return run.balance.is_within(system, tolerance_pu);
}

}  // namespace busbar::power_flow
