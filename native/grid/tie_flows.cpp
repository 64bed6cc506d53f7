#include "grid/tie_flows.hpp"

#include "sparse/ordering.hpp"

namespace busbar::grid {
namespace {

using Solver = sparse::LinearSolver<Complex, 1>;

/// Calls `add(bus, power)` with everything that enters a supplied bus other than through a tie's series part.
template <class Add>
void for_each_inflow(const Grid& grid, const OperatingPoint& point, const Tables& tables, Add add) {
  const Network& network = *grid.network;
  const auto for_each_device = [&](const Devices& devices, auto inflow) {
    for (Index row = 0; row < devices.count; ++row) {
      const Index bus = devices.bus[row];
      if (devices.in_service[row] != 0 && grid.is_supplied(bus)) add(bus, inflow(row, tables.vm_pu[bus]));
    }
  };
  for_each_device(network.loads, [&](Index row, double vm_pu) { return -load_demand(network.loads, row, vm_pu); });
  for_each_device(network.shunts, [&](Index row, double vm_pu) {
    return Complex(-network.shunts.g_mw[row], network.shunts.b_mvar[row]) * squared(vm_pu);
  });
  for_each_device(network.storage, [&](Index row, double /*vm_pu*/) {
    return Complex(network.storage.p_mw[row], network.storage.q_mvar[row]);
  });
  for (Index index = 0; index < count_of(point.source_power); ++index) {
    add(grid.schedule.sources[index].bus, point.source_power[index]);
  }
  const FlowColumns& flows = tables.branches;
  for (Index branch = 0; branch < network.branches.count; ++branch) {
    add(network.branches.from[branch], -Complex(flows.p_from_mw[branch], flows.q_from_mvar[branch]));
    add(network.branches.to[branch], -Complex(flows.p_to_mw[branch], flows.q_to_mvar[branch]));
  }
}

/// Numbers the buses that ties touch, in elimination order, and gives the ties as edges between them.
struct TieGraph {
  Buffer<Index> vertex_of_bus;
  std::vector<sparse::Edge> edges;
  std::shared_ptr<const sparse::Structure> structure;

  explicit TieGraph(const Grid& grid) : vertex_of_bus(grid.network->buses.count, kNone) {
    Index vertices = 0;
    const auto vertex = [&](Index bus) {
      return vertex_of_bus[bus] == kNone ? vertex_of_bus[bus] = vertices++ : vertex_of_bus[bus];
    };
    const Branches& branches = grid.network->branches;
    for (const Index tie : grid.layout.ties) edges.push_back({vertex(branches.from[tie]), vertex(branches.to[tie])});

    const Buffer<Index> position =
        sparse::inverse_permutation(sparse::elimination_order(sparse::Pattern::from_edges(vertices, edges)));
    for (Index& index : vertex_of_bus) index = index == kNone ? kNone : position[index];
    for (sparse::Edge& edge : edges) edge = {position[edge.from], position[edge.to]};
    structure = sparse::Structure::of(sparse::Pattern::from_edges(vertices, edges));
  }
};

}  // namespace

std::vector<Complex> tie_flows(const Grid& grid, const OperatingPoint& point, const Tables& tables,
                               const Execution& execution) {
  const TieGraph graph(grid);
  const sparse::Pattern& pattern = graph.structure->pattern;
  Buffer<Solver::Vector> potential(pattern.size(), {Complex()});
  for_each_inflow(grid, point, tables, [&](Index bus, Complex power) {
    if (graph.vertex_of_bus[bus] != kNone) potential[graph.vertex_of_bus[bus]][0] += power;
  });

  // Unit conductances, with one bus of each group earthed. The group is in balance, so nothing flows to earth.
  Solver solver(graph.structure);
  solver.factorize(execution, [&](Solver::Writer matrix) {
    for (Index entry = 0; entry < pattern.entries(); ++entry) matrix[entry] = {{0}};
    sparse::DisjointSets groups(pattern.size());
    for (const auto [from, to] : graph.edges) {
      groups.join(from, to);
      for (const Index entry : {pattern.diagonal[from], pattern.diagonal[to]}) matrix[entry](0, 0) += 1;
      for (const Index entry : {pattern.find(from, to), pattern.find(to, from)}) matrix[entry](0, 0) -= 1;
    }
    for (Index vertex = 0; vertex < pattern.size(); ++vertex) {
      if (groups.find(vertex) == vertex) matrix[pattern.diagonal[vertex]](0, 0) += 1;
    }
  });
  solver.solve(potential, execution);

  std::vector<Complex> flows;
  for (const auto [from, to] : graph.edges) {
    const Complex flow = potential[from][0] - potential[to][0];
    flows.push_back(grid.physics == Physics::dc ? flow.real() : flow);
  }
  return flows;
}

}  // namespace busbar::grid
