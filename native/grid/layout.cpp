#include "grid/layout.hpp"

#include "sparse/disjoint_sets.hpp"
#include "sparse/ordering.hpp"

namespace busbar::grid {
namespace {

std::vector<Index> closed_ties(const Network& network, Physics physics) {
  std::vector<Index> ties;
  for (Index branch = 0; branch < network.branches.count; ++branch) {
    if (is_tie(network, branch, physics) && is_closed(network, branch)) ties.push_back(branch);
  }
  return ties;
}

sparse::Components join_tied_buses(const Network& network, const std::vector<Index>& ties) {
  sparse::DisjointSets buses(network.buses.count);
  for (const Index tie : ties) buses.join(network.branches.from[tie], network.branches.to[tie]);
  return std::move(buses).components();
}

sparse::Pattern node_graph(const Network& network, const Layout& layout, Index nodes) {
  Buffer<sparse::Edge> edges;
  edges.reserve(network.branches.count);
  for (Index branch = 0; branch < network.branches.count; ++branch) {
    if (is_closed(network, branch)) edges.push_back(layout.ends(network, branch));
  }
  return sparse::Pattern::from_edges(nodes, edges);
}

}  // namespace

Layout Layout::of(const Network& network, Physics physics) {
  Layout layout;
  layout.ties = closed_ties(network, physics);
  sparse::Components nodes = join_tied_buses(network, layout.ties);
  layout.node_of_bus = std::move(nodes.of);

  sparse::Pattern pattern = node_graph(network, layout, nodes.count);
  const Buffer<Index> order = sparse::elimination_order(pattern);
  pattern = pattern.permuted(order);
  const Buffer<Index> position = sparse::inverse_permutation(order);
  for (Index& node : layout.node_of_bus) node = position[node];
  layout.structure = sparse::Structure::of(std::move(pattern));
  return layout;
}

bool Layout::fits(const Network& network, Physics physics) const {
  if (!structure || count_of(node_of_bus) != network.buses.count || closed_ties(network, physics) != ties) return false;
  for (const Index tie : ties) {
    if (const sparse::Edge edge = ends(network, tie); edge.from != edge.to) return false;
  }
  if (!ties.empty() && join_tied_buses(network, ties).count != nodes()) return false;
  for (Index branch = 0; branch < network.branches.count; ++branch) {
    const sparse::Edge edge = ends(network, branch);
    if (is_closed(network, branch) && structure->pattern.find(edge.from, edge.to) == kNone) return false;
  }
  return true;
}

}  // namespace busbar::grid
