// Chooses the coarse level of a multigrid method, and how the fine one follows from it. Knows no cycle.
#pragma once
#include "sparse/rows.hpp"

namespace busbar::sparse {

/// How strongly the nodes of a matrix pull on each other, in real numbers whatever the matrix holds.
struct Couplings {
  std::span<const Index> start;
  std::span<const Index> column;
  /// One for each entry. As in a Laplacian, the diagonal is positive and a pull is negative.
  Buffer<double> value;

  [[nodiscard]] Index size() const noexcept { return count_of(start) - 1; }
};

/// Projects each entry on its row's diagonal, which keeps a row sum of zero at zero. `matrix` outlives the result.
template <class Scalar, int Size>
Couplings couplings_of(const BlockRows<Scalar, Size>& matrix, const Execution& execution) {
  Couplings couplings{matrix.start, matrix.column, Buffer<double>(matrix.entries())};
  parallel_ranges(execution, matrix.size(), [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      const Block<Scalar, Size> own = matrix.diagonal(row);
      const double per_norm = 1 / norm_of(own);
      for (Index entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
        double sum = 0;
        for (int k = 0; k < Size * Size; ++k) {
          const Scalar a = matrix.value[entry].values[k];
          const Scalar b = own.values[k];
          sum += std::real(a) * std::real(b) + std::imag(a) * std::imag(b);
        }
        couplings.value[entry] = sum * per_norm;
      }
    }
  });
  return couplings;
}

struct Coarsening {
  /// The fine node that each coarse node stands for.
  Buffer<Index> coarse_nodes;
  /// Fine values from coarse ones. The row of a node that nothing pulls on is empty.
  Rows<double> interpolation;
};

/// Classical coarsening in two passes, with classical interpolation (Ruge and Stueben, "Algebraic Multigrid", 1987).
/// A pull is strong from `threshold` times the strongest in its row.
Coarsening ruge_stuben(const Couplings& couplings, const Execution& execution, double threshold = 0.25);

}  // namespace busbar::sparse
