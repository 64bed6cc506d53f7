#include "sparse/pattern.hpp"

#include <numeric>

#include "runtime/error.hpp"

namespace busbar::sparse {

Pattern Pattern::from_edges(Index size, std::span<const Edge> edges) {
  if (2 * edges.size() + size > static_cast<std::size_t>(std::numeric_limits<Index>::max())) {
    throw Error("LIMIT_EXCEEDED", "the matrix would have more than 2^31 entries.");
  }
  Buffer<Index> start(size + 1, 1);
  start[0] = 0;
  for (const Edge edge : edges) ++start[edge.from + 1], ++start[edge.to + 1];
  std::partial_sum(start.begin(), start.end(), start.begin());

  Buffer<Index> unsorted(start[size]);
  Buffer<Index> cursor(start.begin(), start.end() - 1);
  for (Index row = 0; row < size; ++row) unsorted[cursor[row]++] = row;
  for (const Edge edge : edges) {
    unsorted[cursor[edge.from]++] = edge.to;
    unsorted[cursor[edge.to]++] = edge.from;
  }

  // Transposing a symmetric pattern sorts its rows, which brings repeats together.
  Pattern pattern{.start = {}, .column = Buffer<Index>(start[size]), .diagonal = {}};
  std::copy(start.begin(), start.end() - 1, cursor.begin());
  for (Index row = 0; row < size; ++row) {
    for (Index entry = start[row]; entry < start[row + 1]; ++entry) pattern.column[cursor[unsorted[entry]]++] = row;
  }

  pattern.diagonal = std::move(cursor);
  Index kept = 0;
  for (Index row = 0, entry = 0; row < size; ++row) {
    const Index end = start[row + 1];
    start[row] = kept;
    Index below_diagonal = kept;
    for (Index previous = kNone; entry < end; ++entry) {
      const Index col = pattern.column[entry];
      pattern.column[kept] = col;
      kept += static_cast<Index>(col != previous);
      below_diagonal = col < row ? kept : below_diagonal;
      previous = col;
    }
    pattern.diagonal[row] = below_diagonal;
  }
  start[size] = kept;
  pattern.column.resize(kept);
  pattern.start = std::move(start);
  return pattern;
}

Pattern Pattern::permuted(std::span<const Index> order) const {
  const Buffer<Index> position = inverse_permutation(order);
  Pattern result{.start = Buffer<Index>(size() + 1), .column = Buffer<Index>(entries()), .diagonal = diagonal};
  result.start[0] = 0;
  for (Index row = 0; row < size(); ++row) {
    result.start[row + 1] = result.start[row] + start[order[row] + 1] - start[order[row]];
  }
  Buffer<Index> cursor(result.start.begin(), result.start.end() - 1);
  for (Index row = 0; row < size(); ++row) {
    result.diagonal[row] = cursor[row];
    for (Index entry = start[order[row]]; entry < start[order[row] + 1]; ++entry) {
      result.column[cursor[position[column[entry]]]++] = row;
    }
  }
  return result;
}

Buffer<Index> Pattern::transposed_entries() const {
  Buffer<Index> cursor(start.begin(), start.end() - 1);
  Buffer<Index> transposed(entries());
  for (Index entry = 0; entry < entries(); ++entry) transposed[entry] = cursor[column[entry]]++;
  return transposed;
}

Buffer<Index> inverse_permutation(std::span<const Index> order) {
  Buffer<Index> position(order.size());
  for (Index k = 0; k < count_of(order); ++k) position[order[k]] = k;
  return position;
}

}  // namespace busbar::sparse
