// A spanning forest of the buses, and a basis of short cycles.
#pragma once
#include <span>
#include <vector>

#include "grid/network.hpp"

namespace busbar::studies {

struct SignedBranch {
  Index branch;
  /// 1 where the way leads from the branch's from end to its to end, else -1.
  double sign;
};

struct CycleBasis {
  struct TreeLink {
    Index bus, parent;
    /// Towards the parent.
    SignedBranch way;
  };

  /// Parents come first. Buses that no root reaches are left out, and so are their cycles.
  std::vector<TreeLink> tree;
  /// A loop of branches without reactance is a cycle of its own, and no part of another.
  std::vector<std::vector<SignedBranch>> cycles;

  static CycleBasis of(const grid::Network& network, std::span<const Index> roots);
};

}  // namespace busbar::studies
