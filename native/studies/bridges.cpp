#include "studies/bridges.hpp"

#include <algorithm>
#include <numeric>

namespace busbar::studies {

BusGraph::BusGraph(const grid::Network& network) : start_(network.buses.count + 1, 0) {
  const grid::Branches& branches = network.branches;
  for (Index branch = 0; branch < branches.count; ++branch) {
    if (grid::is_closed(network, branch)) ++start_[branches.from[branch]], ++start_[branches.to[branch]];
  }
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  links_.resize(start_.back());
  for (Index branch = branches.count; branch-- > 0;) {
    if (!grid::is_closed(network, branch)) continue;
    links_[--start_[branches.from[branch]]] = {branch, branches.to[branch]};
    links_[--start_[branches.to[branch]]] = {branch, branches.from[branch]};
  }
}

std::vector<bool> find_bridges(const grid::Network& network) {
  struct Visit {
    Index bus, arrived_by, next_link;
  };
  const BusGraph graph(network);
  std::vector<bool> is_bridge(network.branches.count);
  // When each bus was first seen, and the earliest bus that its subtree reaches by another way.
  std::vector<Index> seen(network.buses.count, kNone);
  std::vector<Index> reaches(network.buses.count);
  std::vector<Visit> stack;
  Index clock = 0;
  const auto enter = [&](Index bus, Index branch) {
    seen[bus] = reaches[bus] = clock++;
    stack.push_back({bus, branch, 0});
  };
  for (Index root = 0; root < network.buses.count; ++root) {
    if (seen[root] == kNone) enter(root, kNone);
    while (!stack.empty()) {
      const Visit visit = stack.back();
      if (visit.next_link < count_of(graph.links(visit.bus))) {
        const Link link = graph.links(visit.bus)[stack.back().next_link++];
        if (seen[link.bus] == kNone) {
          enter(link.bus, link.branch);
        } else if (link.branch != visit.arrived_by) {
          reaches[visit.bus] = std::min(reaches[visit.bus], seen[link.bus]);
        }
        continue;
      }
      stack.pop_back();
      if (stack.empty()) break;
      const Index parent = stack.back().bus;
      reaches[parent] = std::min(reaches[parent], reaches[visit.bus]);
      is_bridge[visit.arrived_by] = reaches[visit.bus] > seen[parent];
    }
  }
  return is_bridge;
}

}  // namespace busbar::studies
