#include "power_flow/automatic.hpp"

#include <optional>

#include "power_flow/decoupled.hpp"
#include "power_flow/fixed_point.hpp"
#include "power_flow/iteration.hpp"
#include "power_flow/load_ramp.hpp"
#include "power_flow/start.hpp"

namespace busbar::power_flow {
namespace {

/// A solution with a lower voltage is held in doubt until another start confirms or betters it. The no-load start
/// comes from above and is trusted further down.
constexpr double kDoubtedVoltagePu = 0.8;
constexpr double kDoubtedFromNoLoadPu = 0.5;
/// A solution that follows a trusted one is doubted only if its lowest voltage falls by more than this.
constexpr double kDoubtedFallPu = 0.02;
constexpr double kSameSolutionPu = 1e-4;
constexpr double kRescueTolerancePu = 1e-3;
constexpr int kRescueIterations = 60;

class Automatic final : public Method {
 public:
  Automatic(const grid::Grid& grid, const Settings& settings)
      : newton_(grid.system, settings.linear_solver, settings.iterative) {}

  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    const Start given = run.outcome.start;
    const bool informed = given == Start::previous || (given == Start::stored && has_stored_angles(*grid.network));
    best_.reset();
    if (informed && newton_.solve(grid.system, state, run, Goal::answer, given == Start::previous)) {
      const double floor = given == Start::previous ? last_health_ - kDoubtedFallPu : kInfinity;
      if (settles(grid, state, given, std::min(kDoubtedVoltagePu, floor), run)) return true;
    }

    // Sharing matters only where more than one generator could take up the slack.
    const bool can_share = !run.settings.distributed_slack && grid.system.slack_shares.size() > 1;
    const auto attempt = [&](Start start, bool shared) {
      if (!run.may_iterate()) return false;
      if (start == Start::load_ramp || (informed && !best_))
        run.outcome.add_fallback(kStartNames[static_cast<int>(start)]);
      return approach(grid, state, start, shared, run) && settles(grid, state, start, kDoubtedFromNoLoadPu, run);
    };
    if (!(can_share && attempt(Start::no_load, true)) && !attempt(Start::no_load, false) &&
        !attempt(Start::load_ramp, can_share) && !rescue(grid, state, Start::decoupled, run) &&
        !rescue(grid, state, Start::fixed_point, run)) {
      if (!best_) return false;
      accept_best(state, run);
    }
    if (informed && run.outcome.start != given)
      run.outcome.add_fallback(kStartNames[static_cast<int>(run.outcome.start)]);
    return true;
  }

 private:
  using Goal = GuardedNewton::Goal;

  struct Candidate {
    State state;
    Start start;
    double health;
  };

  /// Far from the solution the losses are unknown, and a weakly tied reference cannot carry the error. So with
  /// `shared`, all generators take it up until the voltages are nearly right.
  bool approach(const grid::Grid& grid, State& state, Start start, bool shared, Run& run) {
    no_load_start(grid, state.voltage_pu, run.execution);
    state.shared_slack_pu.assign(shared || run.settings.distributed_slack ? grid.system.islands.count : 0, 0);
    const bool is_near = start == Start::load_ramp ? ramp_load(grid.system, state, newton_, run)
                                                   : !shared || newton_.solve(grid.system, state, run, Goal::waypoint);
    if (shared) state.shared_slack_pu.clear();
    return is_near && newton_.solve(grid.system, state, run, Goal::answer);
  }

  /// A method with a wide basin comes near, and Newton finishes. It has no chance where the ramp has found the nose.
  bool rescue(const grid::Grid& grid, State& state, Start start, Run& run) {
    if (!run.may_iterate() || !std::isnan(run.outcome.solved_share)) return false;
    State trial{{}, std::vector<double>(state.shared_slack_pu.size(), 0)};
    (run.settings.flat ? flat_start : stored_start)(grid, trial.voltage_pu);
    const Settings rough{.tolerance_pu = kRescueTolerancePu};
    Outcome outcome;
    Run own{rough, run.execution, run.balance, outcome,
            std::min(kRescueIterations, run.last_iteration - run.outcome.iterations)};
    const auto make = start == Start::decoupled ? make_fast_decoupled_xb : make_fixed_point;
    // A rescue that leads nowhere leaves the report of the failure as it was.
    if (!make(grid, rough)->solve(grid, trial, own)) return false;
    std::vector<double>& history = run.outcome.mismatch_history_pu;
    history.insert(history.end(), outcome.mismatch_history_pu.begin() + 1, outcome.mismatch_history_pu.end());
    run.outcome.iterations += outcome.iterations;
    run.outcome.factorizations += outcome.factorizations;
    run.outcome.add_fallback(kStartNames[static_cast<int>(start)]);
    state = std::move(trial);
    return newton_.solve(grid.system, state, run, Goal::answer) &&
           settles(grid, state, start, kDoubtedFromNoLoadPu, run);
  }

  /// Weighs a solution against those found before. If that ends the search, leaves the best one in `state`.
  bool settles(const grid::Grid& grid, State& state, Start start, double trusted_from, Run& run) {
    const double found = health(grid, state);
    if (!best_ && found >= trusted_from) {
      last_health_ = found;
      run.outcome.start = start;
      return true;
    }
    const bool confirms = best_ && std::abs(found - best_->health) < kSameSolutionPu;
    if (!best_ || found > best_->health + kSameSolutionPu) best_ = Candidate{state, start, found};
    if (!confirms && found < trusted_from) return false;
    accept_best(state, run);
    return true;
  }

  void accept_best(State& state, Run& run) {
    state = std::move(best_->state);
    last_health_ = best_->health;
    run.outcome.start = best_->start;
  }

  GuardedNewton newton_;
  std::optional<Candidate> best_;
  double last_health_ = kInfinity;
};

}  // namespace

std::unique_ptr<Method> make_automatic(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<Automatic>(grid, settings);
}

}  // namespace busbar::power_flow
