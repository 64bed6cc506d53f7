// A network lowered to its nodal system, and kept in step with it through edits.
#pragma once
#include "grid/schedule.hpp"

namespace busbar::grid {

/// How far an edit reaches. Each level includes those before it.
enum class Change : std::uint8_t {
  /// Powers, set points, limits, and the status of anything but branches and shunts.
  schedule,
  /// Branches, shunts, the types or number of buses, the base power.
  admittance,
  /// An admittance change that the kept layout had no place for. Node numbers are new.
  layout,
};

struct Grid {
  /// Outlives the grid. Its indices are in range and its ratios are not zero.
  const Network* network = nullptr;
  Physics physics = Physics::ac;
  Layout layout;
  /// Has no admittance under Physics::dc.
  NodalSystem system;
  Schedule schedule;

  static Grid of(const Network& network, Physics physics = Physics::ac);

  /// Follows an edit of the network, and returns how far it reached.
  Change update(Change change);

  /// Calls `visit(branch, ends)` for each closed branch.
  template <class Visit>
  void for_each_branch(Visit visit) const {
    for (Index branch = 0; branch < network->branches.count; ++branch) {
      if (is_closed(*network, branch)) visit(branch, layout.ends(*network, branch));
    }
  }

  [[nodiscard]] bool is_supplied(Index bus) const noexcept {
    return system.kind[layout.node_of_bus[bus]] != NodeKind::unsupplied;
  }
};

}  // namespace busbar::grid
