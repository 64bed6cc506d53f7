#include "studies/batch/base_case.hpp"

#include "power_flow/solver.hpp"
#include "power_flow/start.hpp"

namespace busbar::studies {

using grid::NodeKind;

Reach Reach::of(const grid::Layout& layout, const grid::NodalSystem& system) {
  std::vector<bool> is_supplied(system.islands.count);
  for (const grid::Regulator& regulator : system.regulators) is_supplied[system.islands.of[regulator.node]] = true;
  Reach reach{static_cast<Index>(std::count(is_supplied.begin(), is_supplied.end(), true))};
  for (const Index node : layout.node_of_bus) reach.unsupplied_buses += system.kind[node] == NodeKind::unsupplied;
  return reach;
}

BaseCase::BaseCase(grid::Network given, const power_flow::Settings& chosen, const Execution& execution)
    : network(std::move(given)), settings(chosen) {
  power_flow::Settings unlimited = settings;
  unlimited.q_limits = false;
  power_flow::Solver solver(network, unlimited);
  is_solved = solver.solve_state(alone(execution)).converged;
  grid = solver.grid();
  state = solver.state();
  const grid::NodalSystem& system = grid.system;
  reach = Reach::of(grid.layout, system);
  if (!is_solved) {
    power_flow::no_load_start(grid, state.voltage_pu, execution);
    state.shared_slack_pu.assign(settings.distributed_slack ? system.islands.count : 0, 0);
  }

  for (Index node = 0; node < system.size(); ++node) {
    const NodeKind kind = system.kind[node];
    doubted_below_pu_ = std::min(doubted_below_pu_, magnitude(state.voltage_pu[node]) - 0.02);
    if (kind == NodeKind::unsupplied) state.voltage_pu[node] = 0;
    double row_sum = 0;
    for (Index entry = system.pattern().start[node]; entry < system.pattern().start[node + 1]; ++entry) {
      row_sum += magnitude(system.admittance_pu[entry]);
    }
    const double accepted_pu = std::max(settings.tolerance_pu, 2 * std::numeric_limits<double>::epsilon() * row_sum);
    rules.push_back({grid::holds_angle(kind) ? 0.0 : 1.0, grid::holds_magnitude(kind) ? 0.0 : 1.0,
                     1 / squared(std::max(accepted_pu, 1e-100))});
  }
}

bool BaseCase::is_operable(std::span<const Complex> voltage_pu, std::span<const Index> open_branches) const {
  bool is_sound = true;
  for (const Complex voltage : voltage_pu) is_sound &= voltage == 0.0 || squared(voltage) >= squared(doubted_below_pu_);
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    Complex across = voltage_pu[ends.from] * conj(voltage_pu[ends.to]);
    const double shift_deg = network.branches.shift_deg[branch];
    if (shift_deg != 0) across *= rotation(-to_radians(shift_deg));
    if (across.real() >= 0 || grid.system.kind[ends.from] == NodeKind::unsupplied) return;
    is_sound &= std::find(open_branches.begin(), open_branches.end(), branch) != open_branches.end();
  });
  return is_sound;
}

}  // namespace busbar::studies
