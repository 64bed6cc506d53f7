#include "grid/tables.hpp"

#include <functional>

#include "grid/tie_flows.hpp"
#include "runtime/parallel.hpp"
#include "runtime/rotation.hpp"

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

void write_loadings(const Branches& branches, const Tables& tables, Index begin, Index end) noexcept {
  const FlowColumns flows = tables.branches;
  double* const percent = tables.loading_percent.data();
  for (Index row = begin; row < end; ++row) percent[row] = branches.rating_mva[row];
#pragma omp simd
  for (Index row = begin; row < end; ++row) {
    const double from = squared(flows.p_from_mw[row]) + squared(flows.q_from_mvar[row]);
    const double to = squared(flows.p_to_mw[row]) + squared(flows.q_to_mvar[row]);
    const double rating_mva = percent[row];
    percent[row] =
        100 * std::sqrt(if_greater(from, to, from, to)) / if_greater(kInfinity, rating_mva, rating_mva, kNaN);
  }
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
  const bool is_full = point.branch_model == BranchModel::full;
  const BranchAdmittance y =
      is_full ? branch_admittance(network, branch) : branch_conductance(network, branch, point.branch_model);
  const Complex v_from = is_full ? point.voltage_pu[from] : magnitude(point.voltage_pu[from]);
  const Complex v_to = is_full ? point.voltage_pu[to] : magnitude(point.voltage_pu[to]);
  return {v_from * conj(y.ff * v_from + y.ft * v_to) * network.base_mva,
          v_to * conj(y.tf * v_from + y.tt * v_to) * network.base_mva};
}

void write_buses(const Grid& grid, const OperatingPoint& point, const Tables& tables, Index begin, Index end) noexcept {
  double* const vm_pu = tables.vm_pu.data();
  double* const va_deg = tables.va_deg.data();
  const bool is_dc = grid.physics == Physics::dc;
  for (Index bus = begin; bus < end; ++bus) {
    const Index node = grid.layout.node_of_bus[bus];
    vm_pu[bus] = is_dc ? 1 : point.voltage_pu[node].real();
    va_deg[bus] = is_dc ? to_degrees(point.angle_rad[node]) : point.voltage_pu[node].imag();
    if (!grid.is_supplied(bus)) vm_pu[bus] = va_deg[bus] = kNaN;
  }
  if (is_dc) return;
  // The columns hold the real and imaginary parts so far, which lets this loop vectorize.
#pragma omp simd
  for (Index bus = begin; bus < end; ++bus) {
    const double real = vm_pu[bus];
    const double imaginary = va_deg[bus];
    vm_pu[bus] = std::sqrt(real * real + imaginary * imaginary);
    va_deg[bus] = to_degrees(angle_of(real, imaginary));
  }
}

}  // namespace

double write_tables(const Grid& grid, const OperatingPoint& point, const Tables& tables, const Execution& execution) {
  const Network& network = *grid.network;
  parallel_ranges(execution, network.buses.count, [&](Index begin, Index end) {
    dispatch_scalar(execution.cpu, [&] { write_buses(grid, point, tables, begin, end); });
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
    return dispatch_scalar(execution.cpu, [&] {
      double losses_mw = 0;
      for (Index branch = begin; branch < end; ++branch) {
        const Flow flow = branch_flow(grid, point, branch);
        write_flow(tables.branches, branch, flow);
        losses_mw += flow.from.real() + flow.to.real();
      }
      write_loadings(network.branches, tables, begin, end);
      return losses_mw;
    });
  };
  const double losses_mw = parallel_reduce(execution, network.branches.count, 0.0, write_branches, std::plus());

  if (grid.layout.ties.empty()) return losses_mw;
  const std::vector<Complex> through = tie_flows(grid, point, tables, execution);
  for (Index k = 0; k < count_of(through); ++k) {
    const Index tie = grid.layout.ties[k];
    const Flow charging = branch_flow(grid, point, tie);
    write_flow(tables.branches, tie, {charging.from + through[k], charging.to - through[k]});
    write_loadings(network.branches, tables, tie, tie + 1);
  }
  return losses_mw;
}

}  // namespace busbar::grid
