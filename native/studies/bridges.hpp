// The graph of buses and closed branches, and the branches whose loss would split it.
#pragma once
#include <span>
#include <vector>

#include "grid/branch.hpp"

namespace busbar::studies {

struct Link {
  Index branch;
  /// The bus at the far end.
  Index bus;
};

class BusGraph {
 public:
  explicit BusGraph(const grid::Network& network);

  [[nodiscard]] std::span<const Link> links(Index bus) const noexcept {
    return {links_.data() + start_[bus], links_.data() + start_[bus + 1]};
  }

 private:
  std::vector<Index> start_;
  std::vector<Link> links_;
};

/// By branch. From the graph alone (Tarjan, 1974), so no rounding can hide one.
std::vector<bool> find_bridges(const grid::Network& network);

}  // namespace busbar::studies
