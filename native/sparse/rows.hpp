// A sparse matrix in compressed rows that owns its values. It need not be square, and its rows need not be sorted.
#pragma once
#include <algorithm>
#include <numeric>
#include <vector>

#include "runtime/parallel.hpp"
#include "sparse/block.hpp"
#include "sparse/pattern.hpp"

namespace busbar::sparse {

template <class Value>
struct Rows {
  Buffer<Index> start{0};
  Buffer<Index> column;
  Buffer<Value> value;

  [[nodiscard]] Index size() const noexcept { return count_of(start) - 1; }
  [[nodiscard]] Index entries() const noexcept { return count_of(column); }

  void add(Index col, const Value& given) {
    column.push_back(col);
    value.push_back(given);
  }

  void end_row() {
    if (column.size() > static_cast<std::size_t>(std::numeric_limits<Index>::max())) {
      throw Error("LIMIT_EXCEEDED", "the matrix or its factors would have more than 2^31 entries.");
    }
    start.push_back(entries());
  }

  /// Zero if the row has none.
  [[nodiscard]] Value diagonal(Index row) const noexcept {
    for (Index entry = start[row]; entry < start[row + 1]; ++entry) {
      if (column[entry] == row) return value[entry];
    }
    return Value{};
  }
};

template <class Scalar, int Size>
using BlockRows = Rows<Block<Scalar, Size>>;

/// sum += weight * term
template <class Scalar, int Size>
void add_scaled(Block<Scalar, Size>& sum, double weight, const Block<Scalar, Size>& term) noexcept {
  for (int k = 0; k < Size * Size; ++k) sum.values[k] += weight * term.values[k];
}

template <class Scalar, std::size_t Size>
void add_scaled(std::array<Scalar, Size>& sum, double weight, const std::array<Scalar, Size>& term) noexcept {
  for (std::size_t k = 0; k < Size; ++k) sum[k] += weight * term[k];
}

template <class Scalar, int Size>
double norm_of(const Block<Scalar, Size>& block) noexcept {
  return std::sqrt(squared_norm(block));
}

/// `known` less the product of one row and x.
template <class Scalar, int Size, class Vector>
Vector row_residual(const BlockRows<Scalar, Size>& matrix, Index row, Vector known, const Vector* x) noexcept {
  for (Index entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
    subtract_product(known, matrix.value[entry], x[matrix.column[entry]]);
  }
  return known;
}

/// Builds a matrix on all threads. `fill(part, begin, end, thread)` adds the rows [begin, end) to `part`.
template <class Value, class Fill>
Rows<Value> build_rows(const Execution& execution, Index rows, const Fill& fill) {
  std::vector<Rows<Value>> parts(task_count(rows));
  // Each thread grows one scratch part and keeps exact copies, since fresh memory costs more than the copying.
  std::vector<Rows<Value>> scratch(execution.threads);
  parallel_tasks(execution, count_of(parts), [&](Index task, int thread) {
    Rows<Value> part = std::move(scratch[thread]);
    part.start.resize(1), part.column.clear(), part.value.clear();
    fill(part, task * kRowsPerTask, std::min(rows, (task + 1) * kRowsPerTask), thread);
    parts[task] = part;
    scratch[thread] = std::move(part);
  });
  std::vector<std::int64_t> first{0};
  for (const Rows<Value>& part : parts) first.push_back(first.back() + part.entries());
  if (first.back() > std::numeric_limits<Index>::max()) {
    throw Error("LIMIT_EXCEEDED", "the matrix would have more than 2^31 entries.");
  }
  Rows<Value> whole{Buffer<Index>(rows + 1), Buffer<Index>(first.back()), Buffer<Value>(first.back())};
  whole.start[0] = 0;
  parallel_tasks(execution, count_of(parts), [&](Index task, int /*thread*/) {
    const Rows<Value> part = std::move(parts[task]);
    const auto offset = static_cast<Index>(first[task]);
    for (Index row = 1; row <= part.size(); ++row) whole.start[task * kRowsPerTask + row] = offset + part.start[row];
    std::copy(part.column.begin(), part.column.end(), whole.column.begin() + offset);
    std::copy(part.value.begin(), part.value.end(), whole.value.begin() + offset);
  });
  return whole;
}

/// Of a matrix with `columns` columns.
inline Rows<double> transposed(const Rows<double>& matrix, Index columns) {
  Rows<double> result{Buffer<Index>(columns + 1, 0), Buffer<Index>(matrix.entries()), Buffer<double>(matrix.entries())};
  for (const Index col : matrix.column) ++result.start[col + 1];
  std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
  Buffer<Index> cursor(result.start.begin(), result.start.end() - 1);
  for (Index row = 0; row < matrix.size(); ++row) {
    for (Index entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
      const Index place = cursor[matrix.column[entry]]++;
      result.column[place] = row;
      result.value[place] = matrix.value[entry];
    }
  }
  return result;
}

}  // namespace busbar::sparse
