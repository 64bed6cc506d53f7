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
    constexpr Index kShortRow = 8;
    const Index* const first = column.data() + start[row];
    const Index length = start[row + 1] - start[row];
    Index before = 0;
    if (length <= kShortRow && start[row] <= entries() - kShortRow) {
      // Counting has no branch to mispredict, and nearly all rows are short.
#pragma omp simd reduction(+ : before)
      for (Index k = 0; k < kShortRow; ++k)
        before += static_cast<Index>(k < length) & static_cast<Index>(first[k] < col);
    } else {
      before = static_cast<Index>(std::lower_bound(first, first + length, col) - first);
    }
    return before < length && first[before] == col ? start[row] + before : kNone;
  }

  /// The pattern whose row k is this one's row `order[k]`, and likewise for columns.
  [[nodiscard]] Pattern permuted(std::span<const Index> order) const;

  /// For each entry (i, j), the entry (j, i).
  [[nodiscard]] Buffer<Index> transposed_entries() const;
};

/// `position[order[k]] == k`.
Buffer<Index> inverse_permutation(std::span<const Index> order);

}  // namespace busbar::sparse
