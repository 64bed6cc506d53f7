// Which nodes have supply, and which have a path to earth.
#pragma once
#include "sparse/disjoint_sets.hpp"
#include "unbalanced/circuit.hpp"

namespace busbar::unbalanced {

/// By the circuit's node numbers, with the earth last.
struct Topology {
  /// The node pairs that elements and devices couple, the earth left out.
  std::vector<sparse::Edge> couplings;
  std::vector<bool> is_supplied;
  /// A zone is joined by conductors and coils. One without the earth in it floats: only differences within it count.
  sparse::Components zones;
  /// By zone: whether line charging or the like still gives it a potential.
  std::vector<bool> has_leakage;

  [[nodiscard]] Index zone_of(Index node) const noexcept { return node == kEarth ? zones.of.back() : zones.of[node]; }
  [[nodiscard]] bool floats(Index node) const noexcept { return zone_of(node) != zone_of(kEarth); }
};

/// `admittances` are the elements' matrices with every line closed.
Topology find_topology(const Circuit& circuit, const std::vector<ComplexMatrix>& admittances);

}  // namespace busbar::unbalanced
