#include "grid/tables.hpp"

#include <functional>

#include "grid/tie_flows.hpp"
#include "runtime/parallel.hpp"

namespace busbar::grid {
namespace {

struct Flow {
  Complex from, to;
};

void write_flow(const FlowColumns& columns, Index row, const Flow& flow) noexcept {
  columns.p_from_mw[row] = flow.from.real();
  columns.q_from_mvar[row] = flow.from.imag();
  columns.p_to_mw[row] = flow.to.real();
  columns.q_to_mvar[row] = flow.to.imag();
}

void write_branch(const Grid& grid, const Tables& tables, Index branch, const Flow& flow) noexcept {
  write_flow(tables.branches, branch, flow);
  const double rating_mva = grid.network->branches.rating_mva[branch];
  tables.loading_percent[branch] =
      rating_mva < kInfinity ? 100 * std::sqrt(std::max(squared(flow.from), squared(flow.to))) / rating_mva : kNaN;
}

Flow branch_flow(const Grid& grid, const OperatingPoint& point, Index branch) noexcept {
  const Network& network = *grid.network;
  const auto [from, to] = grid.layout.ends(network, branch);
  if (!is_closed(network, branch) || grid.system.kind[from] == NodeKind::unsupplied) return {};
  if (grid.physics == Physics::dc) {
    const double angle = point.angle_rad[from] - point.angle_rad[to] - to_radians(network.branches.shift_deg[branch]);
    const double p_mw = dc_susceptance(network, branch) * angle * network.base_mva;
    return {p_mw, 0 - p_mw};
  }
  const BranchAdmittance y = branch_admittance(network, branch);
  const Complex v_from = point.voltage_pu[from];
  const Complex v_to = point.voltage_pu[to];
  return {v_from * conj(y.ff * v_from + y.ft * v_to) * network.base_mva,
          v_to * conj(y.tf * v_from + y.tt * v_to) * network.base_mva};
}

void write_bus(const Grid& grid, const OperatingPoint& point, const Tables& tables, Index bus) noexcept {
  const Index node = grid.layout.node_of_bus[bus];
  if (!grid.is_supplied(bus)) {
    tables.vm_pu[bus] = tables.va_deg[bus] = kNaN;
  } else if (grid.physics == Physics::dc) {
    tables.vm_pu[bus] = 1;
    tables.va_deg[bus] = to_degrees(point.angle_rad[node]);
  } else {
    tables.vm_pu[bus] = magnitude(point.voltage_pu[node]);
    tables.va_deg[bus] = to_degrees(std::arg(point.voltage_pu[node]));
  }
}

}  // namespace

double write_tables(const Grid& grid, const OperatingPoint& point, const Tables& tables, const Execution& execution) {
  const Network& network = *grid.network;
  parallel_ranges(execution, network.buses.count, [&](Index begin, Index end) {
    for (Index bus = begin; bus < end; ++bus) write_bus(grid, point, tables, bus);
  });
  for (Index row = 0; row < network.generators.count; ++row) {
    tables.generator_p_mw[row] = point.source_power[row].real();
    tables.generator_q_mvar[row] = point.source_power[row].imag();
  }
  for (Index row = 0; row < network.dc_lines.count; ++row) {
    const auto entering = [&](int end) { return Complex() - point.source_power[dc_source(network, row, end)]; };
    write_flow(tables.dc_lines, row, {entering(0), entering(1)});
  }

  const auto write_branches = [&](Index begin, Index end) {
    double losses_mw = 0;
    for (Index branch = begin; branch < end; ++branch) {
      const Flow flow = branch_flow(grid, point, branch);
      write_branch(grid, tables, branch, flow);
      losses_mw += flow.from.real() + flow.to.real();
    }
    return losses_mw;
  };
  const double losses_mw = parallel_reduce(execution, network.branches.count, 0.0, write_branches, std::plus());

  if (grid.layout.ties.empty()) return losses_mw;
  const std::vector<Complex> through = tie_flows(grid, point, tables, execution);
  for (Index k = 0; k < count_of(through); ++k) {
    const Flow charging = branch_flow(grid, point, grid.layout.ties[k]);
    write_branch(grid, tables, grid.layout.ties[k], {charging.from + through[k], charging.to - through[k]});
  }
  return losses_mw;
}

}  // namespace busbar::grid
