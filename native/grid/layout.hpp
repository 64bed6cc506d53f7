// How buses and branches map onto matrix rows and entries. The costly part of an analysis, and the part that is kept.
#pragma once
#include <memory>
#include <vector>

#include "grid/branch.hpp"
#include "sparse/linear_solver.hpp"

namespace busbar::grid {

/// The four matrix entries that a branch adds to.
struct BranchEntries {
  Index ff, ft, tf, tt;
};

/// A node is a bus, or several buses joined by ties. Nodes are numbered in elimination order.
struct Layout {
  std::shared_ptr<const sparse::Structure> structure;
  Buffer<Index> node_of_bus;
  /// The closed branches whose ends share a node.
  std::vector<Index> ties;

  static Layout of(const Network& network, Physics physics);

  [[nodiscard]] Index nodes() const noexcept { return structure->pattern.size(); }

  [[nodiscard]] sparse::Edge ends(const Network& network, Index branch) const noexcept {
    return {node_of_bus[network.branches.from[branch]], node_of_bus[network.branches.to[branch]]};
  }

  /// `ft` and `tf` are kNone if the pattern has no place for the branch.
  [[nodiscard]] BranchEntries entries(sparse::Edge ends) const noexcept {
    const sparse::Pattern& pattern = structure->pattern;
    return {pattern.diagonal[ends.from], pattern.find(ends.from, ends.to), pattern.find(ends.to, ends.from),
            pattern.diagonal[ends.to]};
  }

  /// Whether the layout still serves an edited network. Opening a branch, or closing it again, keeps it.
  [[nodiscard]] bool fits(const Network& network, Physics physics) const;
};

}  // namespace busbar::grid
