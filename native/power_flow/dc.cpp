#include "power_flow/dc.hpp"

#include "grid/laplacian.hpp"

namespace busbar::power_flow {
namespace {

Buffer<double> active_injections(const grid::Grid& grid) {
  const grid::NodalSystem& system = grid.system;
  Buffer<double> power_pu(system.size());
  for (Index node = 0; node < system.size(); ++node) power_pu[node] = system.injection_pu[node].real();
  for (const grid::VoltageTerm& term : system.voltage_terms) power_pu[term.node] += term.power_pu.real();
  const grid::Shunts& shunts = grid.network->shunts;
  for (Index row = 0; row < shunts.count; ++row) {
    if (shunts.in_service[row] == 0) continue;
    power_pu[grid.layout.node_of_bus[shunts.bus[row]]] -= shunts.g_mw[row] / grid.network->base_mva;
  }
  return power_pu;
}

/// Without losses each island's shortfall is known beforehand.
std::vector<double> share_shortfall(const grid::NodalSystem& system, Buffer<double>& power_pu) {
  std::vector<double> shortfall_pu(system.islands.count, 0);
  for (Index node = 0; node < system.size(); ++node) shortfall_pu[system.islands.of[node]] -= power_pu[node];
  for (const auto [node, weight] : system.slack_shares)
    power_pu[node] += weight * shortfall_pu[system.islands.of[node]];
  return shortfall_pu;
}

}  // namespace

DcSolution solve_dc(const grid::Grid& grid, const Settings& settings, const Execution& execution, Outcome& outcome) {
  const grid::NodalSystem& system = grid.system;
  const auto susceptance = [&](Index branch) { return grid::dc_susceptance(*grid.network, branch); };
  DcSolution solution;
  Buffer<double> inflow_pu = active_injections(grid);
  if (settings.distributed_slack) solution.shared_slack_pu = share_shortfall(system, inflow_pu);
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    const double driven_pu = susceptance(branch) * to_radians(grid.network->branches.shift_deg[branch]);
    inflow_pu[ends.from] += driven_pu;
    inflow_pu[ends.to] -= driven_pu;
  });

  grid::Laplacian::Vector angle(system.size());
  for (Index node = 0; node < system.size(); ++node)
    angle[node] = {grid::holds_angle(system.kind[node]) ? 0 : inflow_pu[node]};
  for (const grid::Regulator& regulator : system.regulators) {
    if (grid::holds_angle(system.kind[regulator.node])) angle[regulator.node] = {regulator.va_rad};
  }
  grid::Laplacian matrix(grid, settings.linear_solver, susceptance, settings.iterative);
  outcome.converged = matrix.factorize(grid::NodeKind::reference, execution) && matrix.solve(angle, execution);
  outcome.iterations = outcome.factorizations = 1;
  outcome.record_solve(matrix.solver(), outcome.converged);
  if (!outcome.converged) angle.assign(system.size(), {0});

  solution.angle_rad.resize(system.size());
  solution.surplus_pu.resize(system.size());
  for (Index node = 0; node < system.size(); ++node) {
    solution.angle_rad[node] = angle[node][0];
    const double surplus = solution.surplus_pu[node] = matrix.outflow(node, angle) - inflow_pu[node];
    if (grid::holds_angle(system.kind[node])) continue;
    solution.largest_mismatch_pu =
        std::max(solution.largest_mismatch_pu, std::isnan(surplus) ? kInfinity : std::abs(surplus));
    if (!(std::abs(surplus) <= std::max(settings.tolerance_pu, matrix.rounding_floor(node)))) outcome.converged = false;
  }
  outcome.mismatch_history_pu = {solution.largest_mismatch_pu};
  return solution;
}

}  // namespace busbar::power_flow
