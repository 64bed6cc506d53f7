// The structure of a square sparse matrix that has an entry (j, i) wherever it has (i, j), and a full diagonal.
#pragma once
#include <algorithm>
#include <span>

#include "runtime/buffer.hpp"
#include "runtime/types.hpp"

namespace busbar::sparse {

struct Edge {
  Index from;
  Index to;
};

/// Compressed rows with ascending columns. Values live apart, one for each entry, so many matrices share one pattern.
struct Pattern {
  Buffer<Index> start{0};
  Buffer<Index> column;
  /// The entry (i, i) of each row.
  Buffer<Index> diagonal;

  /// Repeated edges and loops are allowed.
  static Pattern from_edges(Index size, std::span<const Edge> edges);

  [[nodiscard]] Index size() const noexcept { return count_of(diagonal); }
  [[nodiscard]] Index entries() const noexcept { return count_of(column); }

  /// The entry at (row, col), or kNone.
  [[nodiscard]] Index find(Index row, Index col) const noexcept {
    const Index* first = column.data() + start[row];
    const Index* last = column.data() + start[row + 1];
    const Index* found = std::lower_bound(first, last, col);
    return found != last && *found == col ? static_cast<Index>(found - column.data()) : kNone;
  }

  /// The pattern whose row k is this one's row `order[k]`, and likewise for columns.
  [[nodiscard]] Pattern permuted(std::span<const Index> order) const;

  /// For each entry (i, j), the entry (j, i).
  [[nodiscard]] Buffer<Index> transposed_entries() const;
};

/// `position[order[k]] == k`.
Buffer<Index> inverse_permutation(std::span<const Index> order);

}  // namespace busbar::sparse
