#include "studies/batch/single_solver.hpp"

#include "power_flow/q_limits.hpp"
#include "power_flow/solver.hpp"
#include "power_flow/start.hpp"

namespace busbar::studies {

bool opens_tie(const grid::Grid& grid, const Scenario& scenario) noexcept {
  return std::ranges::any_of(scenario.branches, [&](Index branch) {
    return grid::is_closed(*grid.network, branch) && grid::is_tie(*grid.network, branch, grid.physics);
  });
}

SingleSolver::SingleSolver(const BaseCase& base, const ProfileMap* profiles)
    : base_(base),
      profiles_(profiles),
      network_(base.network),
      grid_(base.grid),
      newton_(grid_.system, base.settings.linear_solver),
      space_(network_) {
  grid_.network = &network_;
}

bool SingleSolver::solve_from(const Scenario& scenario, const power_flow::State& hint, power_flow::Run& run) {
  constexpr int kMostIterations = 30;
  grid_.update(scenario.values == nullptr ? grid::Change::admittance : grid::Change::schedule);
  grid::NodalSystem& system = grid_.system;
  state_ = hint;
  if (run.settings.distributed_slack && system.islands.count != count_of(hint.shared_slack_pu)) {
    state_.shared_slack_pu.assign(system.islands.count, 0);
  }
  power_flow::apply_set_points(system, state_.voltage_pu);
  const auto newton = [&] {
    run.last_iteration = run.outcome.iterations + kMostIterations;
    return newton_.solve(system, state_, run, power_flow::GuardedNewton::Goal::answer);
  };
  run.begin(system, state_);
  if (!balance_.is_within(system, run.settings.tolerance_pu)) {
    if (!newton() || !base_.is_operable(state_.voltage_pu, scenario.branches)) return false;
  }
  if (!run.settings.q_limits) return true;
  // A round that fails is not retried with other limits: the power flow would first try harder on these.
  bool has_failed = false;
  const bool is_settled = power_flow::enforce_q_limits(system, state_, run, [&] {
    has_failed = has_failed || !newton() || !base_.is_operable(state_.voltage_pu, scenario.branches);
    return !has_failed;
  });
  run.begin(system, state_);
  return is_settled && !has_failed;
}

double SingleSolver::tabulate(const Execution& execution) {
  std::vector<Complex> regulator_power_pu;
  for (const grid::Regulator& regulator : grid_.system.regulators) {
    const bool is_free = regulator.limit == grid::Limit::none;
    regulator_power_pu.push_back(is_free ? balance_.surplus_pu(regulator.node)
                                         : Complex(0, regulator.scheduled_q_pu()));
  }
  const std::vector<Complex> outputs = grid::source_outputs(grid_, regulator_power_pu, state_.shared_slack_pu);
  return grid::write_tables(grid_, {state_.voltage_pu, {}, outputs}, space_.tables, execution);
}

bool SingleSolver::solve(const Scenario& scenario, const power_flow::State* hint, Recorder& recorder, Index index,
                         const Execution& execution) {
  if (scenario.values != nullptr) profiles_->apply(base_.network, scenario.values, network_);
  const Outage outage(base_.network, scenario, network_);
  const auto status_of = [&](const grid::Grid& grid) {
    return Reach::of(grid.layout, grid.system).status_after(base_.reach);
  };

  power_flow::Outcome outcome;
  power_flow::Run run{base_.settings, execution, balance_, outcome};
  if (hint != nullptr && !opens_tie(base_.grid, scenario) && solve_from(scenario, *hint, run)) {
    recorder.summary(index).was_handed_over = outcome.iterations > 0;
    recorder.record(index, space_, status_of(grid_), tabulate(execution), grid_.schedule.lost_load_mw);
    return true;
  }

  recorder.summary(index).was_handed_over = true;
  power_flow::Solver solver(network_, base_.settings);
  const power_flow::Result result = solver.solve(space_.tables, execution);
  if (result.outcome.converged) {
    recorder.record(index, space_, status_of(solver.grid()), result.losses_mw, result.lost_load_mw);
  } else {
    recorder.record_failure(index);
  }
  return result.outcome.converged;
}

void SingleSolver::copy_voltages(Buffer<Complex>& voltage_pu) const {
  voltage_pu.resize(base_.grid.system.size());
  for (Index bus = 0; bus < network_.buses.count; ++bus) {
    const Complex voltage = space_.tables.vm_pu[bus] * rotation(to_radians(space_.tables.va_deg[bus]));
    voltage_pu[base_.grid.layout.node_of_bus[bus]] = base_.grid.is_supplied(bus) ? voltage : 0;
  }
}

}  // namespace busbar::studies
