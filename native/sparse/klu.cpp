#include "sparse/klu.hpp"

#include <klu.h>

#include <cmath>
#include <new>
#include <type_traits>

namespace busbar::sparse {
namespace {

/// Kept pivots are chosen again once the ratio of the smallest to the largest has fallen by this factor.
constexpr double kPivotDecay = 1e-4;

/// KLU takes complex numbers as pairs of doubles, and declares no input const.
template <class Scalar>
double* raw(const Scalar* values) noexcept {
  return reinterpret_cast<double*>(const_cast<Scalar*>(values));
}

}  // namespace

// KLU reads compressed columns, so it holds our matrix's transpose and its two solves change places.
template <class Scalar>
struct Klu<Scalar>::State {
  static constexpr bool kReal = std::is_same_v<Scalar, double>;

  Buffer<Index> start;
  Buffer<Index> column;
  klu_common common{};
  klu_symbolic* symbolic = nullptr;
  klu_numeric* numeric = nullptr;
  double first_pivot_ratio = 0;

  [[nodiscard]] Index size() const noexcept { return count_of(start) - 1; }

  void throw_if_out_of_memory() const {
    if (common.status == KLU_OUT_OF_MEMORY || common.status == KLU_TOO_LARGE) throw std::bad_alloc();
  }

  double pivot_ratio() {
    (kReal ? klu_rcond : klu_z_rcond)(symbolic, numeric, &common);
    return common.rcond;
  }

  bool refactor(double* values) {
    const auto run = kReal ? klu_refactor : klu_z_refactor;
    return run(start.data(), column.data(), values, symbolic, numeric, &common) != 0 &&
           pivot_ratio() > kPivotDecay * first_pivot_ratio;
  }

  bool factor(double* values) {
    free_numeric();
    numeric = (kReal ? klu_factor : klu_z_factor)(start.data(), column.data(), values, symbolic, &common);
    throw_if_out_of_memory();
    if (numeric == nullptr) return false;
    first_pivot_ratio = pivot_ratio();
    return first_pivot_ratio > 0;
  }

  void free_numeric() noexcept { (kReal ? klu_free_numeric : klu_z_free_numeric)(&numeric, &common); }
};

template <class Scalar>
Klu<Scalar>::Klu(Buffer<Index> start, Buffer<Index> column) : state_(std::make_unique<State>()) {
  State& s = *state_;
  s.start = std::move(start);
  s.column = std::move(column);
  klu_defaults(&s.common);
  if (s.size() == 0) return;
  s.symbolic = klu_analyze(s.size(), s.start.data(), s.column.data(), &s.common);
  s.throw_if_out_of_memory();
}

template <class Scalar>
Klu<Scalar>::~Klu() {
  state_->free_numeric();
  klu_free_symbolic(&state_->symbolic, &state_->common);
}

template <class Scalar>
bool Klu<Scalar>::factorize(std::span<const Scalar> values) {
  State& s = *state_;
  if (s.size() == 0) return true;
  return (s.numeric != nullptr && s.refactor(raw(values.data()))) || s.factor(raw(values.data()));
}

template <class Scalar>
void Klu<Scalar>::solve(Scalar* x) {
  State& s = *state_;
  if constexpr (State::kReal) {
    klu_tsolve(s.symbolic, s.numeric, s.size(), 1, x, &s.common);
  } else {
    klu_z_tsolve(s.symbolic, s.numeric, s.size(), 1, raw(x), 0, &s.common);
  }
}

template <class Scalar>
void Klu<Scalar>::solve_transposed(Scalar* x) {
  State& s = *state_;
  (State::kReal ? klu_solve : klu_z_solve)(s.symbolic, s.numeric, s.size(), 1, raw(x), &s.common);
}

template class Klu<double>;
template class Klu<Complex>;

}  // namespace busbar::sparse
