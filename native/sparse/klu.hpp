// SuiteSparse KLU (Davis and Palamadai Natarajan, 2010): general sparse LU with partial pivoting.
#pragma once
#include <memory>
#include <span>

#include "runtime/buffer.hpp"
#include "runtime/types.hpp"

namespace busbar::sparse {

/// Analyses once, then refactorizes on the kept pivots for as long as they stay sound. `Scalar` is double or Complex.
template <class Scalar>
class Klu {
 public:
  /// The pattern in compressed rows. It need not be symmetric.
  Klu(Buffer<Index> start, Buffer<Index> column);
  Klu(const Klu&) = delete;
  Klu& operator=(const Klu&) = delete;
  ~Klu();

  /// One value for each entry. False if the matrix is singular or not finite.
  bool factorize(std::span<const Scalar> values);
  void solve(Scalar* x);
  /// Without conjugation.
  void solve_transposed(Scalar* x);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

extern template class Klu<double>;
extern template class Klu<Complex>;

}  // namespace busbar::sparse
