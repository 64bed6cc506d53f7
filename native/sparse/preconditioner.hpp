// The inverse of a matrix, or something near it that is cheap to apply. Each maker returns null on a breakdown.
#pragma once
#include <memory>

#include "sparse/rows.hpp"

namespace busbar::sparse {

template <class Scalar, int Size>
class Preconditioner {
 public:
  using Vector = Segment<Scalar, Size>;

  virtual ~Preconditioner() = default;
  /// x = M^-1 b. They do not overlap.
  virtual void apply(const Vector* b, Vector* x, const Execution& execution) = 0;
};

/// Which entries a factorization keeps beyond those of the matrix.
struct Fill {
  /// Fill at (i, j) is dropped below this share of sqrt(|a_ii| |a_jj|).
  double drop_tolerance;

  static constexpr Fill none() noexcept { return {kInfinity}; }
  static constexpr Fill all() noexcept { return {0}; }
};

/// Block LU in the matrix's own order: ILU(0), drop-tolerance ILU (Saad, 1994) or the complete factors.
template <class Scalar, int Size>
std::unique_ptr<Preconditioner<Scalar, Size>> make_lu(const BlockRows<Scalar, Size>& matrix, Fill fill,
                                                      const Execution& execution);

/// L D L^T of a symmetric matrix, without conjugation. With `definite` it is Cholesky's factorization, free of
/// square roots, and a pivot that is not positive is a breakdown.
template <class Scalar>
std::unique_ptr<Preconditioner<Scalar, 1>> make_ldlt(const BlockRows<Scalar, 1>& matrix, Fill fill, bool definite,
                                                     const Execution& execution);

/// One V-cycle of algebraic multigrid.
template <class Scalar, int Size>
std::unique_ptr<Preconditioner<Scalar, Size>> make_multigrid(const BlockRows<Scalar, Size>& matrix,
                                                             const Execution& execution);

}  // namespace busbar::sparse
