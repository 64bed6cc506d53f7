#include "grid/grid.hpp"

namespace busbar::grid {
namespace {

/// In a new layout every entry is a closed branch, so the islands are the trees of the elimination: each node lies in
/// the island of its first later neighbour in the factors.
sparse::Components trees_of(const sparse::Elimination& elimination) {
  const Index size = elimination.size();
  Buffer<Index> root(size);
  for (Index node = size; node-- > 0;) {
    const Index first = elimination.start[node];
    root[node] = first == elimination.start[node + 1] ? node : root[elimination.row[first]];
  }
  sparse::Components trees{0, Buffer<Index>(size, kNone)};
  for (Index node = 0; node < size; ++node) {
    Index& number = trees.of[root[node]];
    if (number == kNone) number = trees.count++;
    trees.of[node] = number;
  }
  return trees;
}

sparse::Components find_islands(const Grid& grid) {
  sparse::DisjointSets nodes(grid.layout.nodes());
  grid.for_each_branch([&](Index /*branch*/, sparse::Edge ends) { nodes.join(ends.from, ends.to); });
  return std::move(nodes).components();
}

void assemble_admittance(const Grid& grid, Buffer<Complex>& admittance_pu) {
  const Network& network = *grid.network;
  const sparse::Pattern& pattern = grid.layout.structure->pattern;
  admittance_pu.assign(pattern.entries(), Complex());
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    const BranchEntries at = grid.layout.entries(ends);
    const BranchAdmittance y = branch_admittance(network, branch);
    admittance_pu[at.ff] += y.ff;
    admittance_pu[at.ft] += y.ft;
    admittance_pu[at.tf] += y.tf;
    admittance_pu[at.tt] += y.tt;
  });
  const Shunts& shunts = network.shunts;
  for (Index row = 0; row < shunts.count; ++row) {
    if (shunts.in_service[row] == 0) continue;
    const Index entry = pattern.diagonal[grid.layout.node_of_bus[shunts.bus[row]]];
    admittance_pu[entry] += Complex(shunts.g_mw[row], shunts.b_mvar[row]) / network.base_mva;
  }
}

}  // namespace

Grid Grid::of(const Network& network, Physics physics) {
  Grid grid;
  grid.network = &network;
  grid.physics = physics;
  grid.update(Change::layout);
  return grid;
}

Change Grid::update(Change change) {
  if (change == Change::admittance && !layout.fits(*network, physics)) change = Change::layout;
  if (change == Change::layout) {
    layout = Layout::of(*network, physics);
    system.structure = layout.structure;
  }
  if (change >= Change::admittance) {
    const auto& elimination = layout.structure->elimination;
    system.islands = change == Change::layout && elimination ? trees_of(*elimination) : find_islands(*this);
    if (physics == Physics::ac) assemble_admittance(*this, system.admittance_pu);
  }
  schedule = make_schedule(*network, layout, system);
  return change;
}

}  // namespace busbar::grid
