#include "power_flow/solver.hpp"

#include "power_flow/dc.hpp"
#include "power_flow/iteration.hpp"
#include "power_flow/load_ramp.hpp"
#include "power_flow/q_limits.hpp"
#include "power_flow/start.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;

constexpr int kGradientIterations = 100'000;

/// Names a bus for each of the method's weakest nodes; failing those, for the nodes with the largest mismatch.
template <class Mismatch>
std::vector<WeakBus> weakest_buses(const grid::Grid& grid, std::vector<Index> nodes, Mismatch mismatch_pu) {
  if (nodes.empty()) {
    std::vector<double> score(grid.system.size());
    for (Index node = 0; node < grid.system.size(); ++node) score[node] = squared(mismatch_pu(node));
    nodes = worst_nodes(grid.system, score);
  }
  const Buffer<Index>& node_of_bus = grid.layout.node_of_bus;
  std::vector<WeakBus> buses;
  for (const Index node : nodes) {
    const auto bus = static_cast<Index>(std::find(node_of_bus.begin(), node_of_bus.end(), node) - node_of_bus.begin());
    buses.push_back({bus, mismatch_pu(node) * grid.network->base_mva});
  }
  return buses;
}

}  // namespace

Solver::Solver(const grid::Network& network, const Settings& settings) : settings_(settings) {
  grid_.network = &network;
  if (settings.method == kDcMethod) {
    grid_.physics = grid::Physics::dc;
    return;
  }
  const MethodRow& row = find_method(settings.method);
  if (settings.max_iterations == 0) {
    settings_.max_iterations =
        settings.variants.descent == Descent::gradient ? kGradientIterations : row.max_iterations;
  }
  is_exact_ = row.is_exact;
  if (is_exact_) return;
  settings_.flat = true;
  settings_.q_limits = settings_.distributed_slack = false;
}

void Solver::follow_edits() {
  // If the update throws, the next one starts from nothing.
  if (grid_.update(std::exchange(pending_, grid::Change::layout)) == grid::Change::layout) {
    method_.reset();
    solved_kind_.clear();
  }
  pending_ = grid::Change::schedule;
}

Start Solver::choose_start() {
  const grid::NodalSystem& system = grid_.system;
  bool has_previous = !solved_kind_.empty();
  for (Index node = 0; node < count_of(solved_kind_); ++node) {
    has_previous &= solved_kind_[node] != NodeKind::unsupplied || system.kind[node] == NodeKind::unsupplied;
  }
  solved_kind_.clear();
  state_.shared_slack_pu.assign(settings_.distributed_slack ? system.islands.count : 0, 0);
  if (settings_.flat) {
    flat_start(grid_, state_.voltage_pu);
    return Start::flat;
  }
  if (has_previous) {
    apply_set_points(system, state_.voltage_pu);
    return Start::previous;
  }
  stored_start(grid_, state_.voltage_pu);
  return Start::stored;
}

// Whatever the method, its answer goes back into the exact equations, set points included.
bool Solver::is_solution(Run& run) {
  const grid::NodalSystem& system = grid_.system;
  run.begin(system, state_);
  return is_solved(system, state_, run);
}

Outcome Solver::solve_state(const Execution& execution) {
  follow_edits();
  if (!method_) method_ = find_method(settings_.method).make(grid_, settings_);
  Outcome outcome;
  outcome.start = choose_start();
  Run run{settings_, execution, balance_, outcome};
  const auto solve_once = [&] {
    run.last_iteration = outcome.iterations + settings_.max_iterations;
    const bool claimed = method_->solve(grid_, state_, run);
    return (is_exact_ ? is_solution(run) : balance_.misfit().largest_pu < kInfinity) && claimed;
  };

  outcome.converged = solve_once();
  if (outcome.converged && settings_.q_limits) {
    const Start first_start = outcome.start;
    outcome.converged = enforce_q_limits(grid_.system, state_, run, [&] {
      outcome.start = Start::previous;
      return solve_once();
    });
    outcome.start = first_start;
    run.begin(grid_.system, state_);
  }
  if (outcome.converged) solved_kind_ = grid_.system.kind;
  return outcome;
}

void Solver::solve_ac(const grid::Tables& tables, const Execution& execution, Result& result) {
  result.outcome = solve_state(execution);
  result.largest_mismatch_pu = balance_.misfit().largest_pu;
  const grid::NodalSystem& system = grid_.system;
  std::vector<Complex> regulator_power_pu;
  regulator_power_pu.reserve(system.regulators.size());
  for (const grid::Regulator& regulator : system.regulators) {
    regulator_power_pu.push_back(regulator.limit == grid::Limit::none
                                     ? method_->supplied_pu(system, balance_, regulator.node)
                                     : Complex(0, regulator.scheduled_q_pu()));
  }
  for (const grid::Source& source : grid_.schedule.sources) {
    if (source.regulator == kNone) continue;
    const grid::Regulator& regulator = system.regulators[source.regulator];
    if (regulator.limit != grid::Limit::none) grid_.schedule.notes["atQLimit"].push_back(source.bus);
    if (!is_exact_ &&
        std::abs(magnitude(state_.voltage_pu[regulator.node]) - regulator.vm_pu) > settings_.voltage_tolerance_pu) {
      grid_.schedule.notes["setPointNotHeld"].push_back(source.bus);
    }
  }
  const std::vector<Complex> outputs = grid::source_outputs(grid_, regulator_power_pu, state_.shared_slack_pu);
  result.losses_mw =
      grid::write_tables(grid_, {state_.voltage_pu, {}, outputs, method_->branch_model()}, tables, execution);
  if (result.outcome.converged) return;
  result.weakest_buses = weakest_buses(grid_, result.outcome.weakest_nodes,
                                       [&](Index node) { return balance_.mismatch_pu(node, system.kind[node]); });
}

void Solver::solve_dc(const grid::Tables& tables, const Execution& execution, Result& result) {
  follow_edits();
  const DcSolution solution = power_flow::solve_dc(grid_, settings_, execution, result.outcome);
  result.largest_mismatch_pu = solution.largest_mismatch_pu;
  std::vector<Complex> regulator_power_pu;
  for (const grid::Regulator& regulator : grid_.system.regulators) {
    regulator_power_pu.emplace_back(solution.surplus_pu[regulator.node]);
  }
  const std::vector<Complex> outputs = grid::source_outputs(grid_, regulator_power_pu, solution.shared_slack_pu);
  result.losses_mw = grid::write_tables(grid_, {{}, solution.angle_rad, outputs}, tables, execution);
  if (result.outcome.converged) return;
  result.weakest_buses = weakest_buses(grid_, {}, [&](Index node) {
    return Complex(grid::holds_angle(grid_.system.kind[node]) ? 0 : solution.surplus_pu[node]);
  });
}

Result Solver::solve(const grid::Tables& tables, const Execution& execution) {
  Result result;
  if (grid_.physics == grid::Physics::dc) {
    solve_dc(tables, execution, result);
  } else {
    solve_ac(tables, execution, result);
  }
  result.lost_load_mw = grid_.schedule.lost_load_mw;
  result.notes = std::move(grid_.schedule.notes);
  return result;
}

}  // namespace busbar::power_flow
