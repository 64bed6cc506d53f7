// Coarsening in which some nodes are pinned: they stay on every level, and no other node follows them. The weights of
// each fine node are real and add up to 1, so that a constant is interpolated exactly.
#pragma once
#include "sparse/coarsening.hpp"

namespace busbar::sparse {

struct AffinitySettings {
  /// A node stays unless more than this share of its ties leads to coarse nodes that it may follow.
  double share = 0.75;
  /// The most coarse nodes that a fine one follows.
  int caliber = 3;
  /// Real test vectors, for a real matrix.
  bool is_real = false;
  std::uint32_t seed = 1;
};

/// Nodes are close if relaxation leaves random vectors alike on them (Pereira Batista, 2020, algorithm 3.1).
Coarsening by_affinity(const Pattern& pattern, std::span<const Complex> values, const std::vector<bool>& is_pinned,
                       const AffinitySettings& settings);

/// `ruge_stuben` on the magnitudes of the entries. A node also stays if `share` or less of its ties avoid pinned nodes.
Coarsening by_strength(const Pattern& pattern, std::span<const Complex> values, const std::vector<bool>& is_pinned,
                       double share, const Execution& execution);

}  // namespace busbar::sparse
