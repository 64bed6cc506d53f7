// Gaussian elimination of a pattern, worked out once and stored as a flat list, so that factorizing searches nothing.
#pragma once
#include <memory>

#include "sparse/pattern.hpp"

namespace busbar::sparse {

/// Rows are eliminated in their own order: permute the pattern first (ordering.hpp).
///
/// The factors are stored as `size` diagonal blocks, then `pairs` lower blocks, then `pairs` upper blocks. Pair p of
/// pivot k stands for the two entries (row[p], k) and (k, row[p]).
struct Elimination {
  /// The pairs of each pivot.
  Buffer<Index> start;
  /// Ascending within each pivot.
  Buffer<Index> row;
  /// For each pivot, each of its pairs a, and each earlier pair b: the pair that holds (row[a], row[b]).
  Buffer<Index> target;
  /// Where each entry of the pattern stands in the factors' storage.
  Buffer<Index> slot;
  /// The pairs that the pattern lacks. They start at zero.
  Buffer<Index> fill;

  /// Null when the list would be too long to be worth storing, as on a large planar mesh.
  static std::shared_ptr<const Elimination> of(const Pattern& pattern);

  [[nodiscard]] Index size() const noexcept { return count_of(start) - 1; }
  [[nodiscard]] Index pairs() const noexcept { return count_of(row); }
  [[nodiscard]] Index slots() const noexcept { return size() + 2 * pairs(); }
};

}  // namespace busbar::sparse
