#include "sparse/krylov.hpp"

#include <utility>

#include "runtime/buffer.hpp"
#include "runtime/parallel.hpp"

namespace busbar::sparse {
namespace {

constexpr int kGmresRestart = 50;
/// Rounds in a row that may fail to lower the true residual.
constexpr int kMostRoundsWithoutGain = 5;
/// On a singular matrix x grows, and the rounding floor with it. No floor excuses more than this share of b.
constexpr double kHighestFloor = 1e-5;

double conjugate(double value) noexcept { return value; }
Complex conjugate(Complex value) noexcept { return std::conj(value); }

/// A round improves x from the true residual, until its own estimate meets the target or it breaks down.
template <class Scalar>
class Iterator {
 public:
  Iterator(const IterativeProblem<Scalar>& problem, std::span<Scalar> x, int max_iterations, const Execution& execution)
      : problem_(problem), execution_(execution), x_(x.data()), size_(count_of(x)), max_iterations_(max_iterations) {}

  IterationReport run(Iteration method, const Scalar* b, double tolerance) {
    Scalar* const r = vector(0);
    const double b_norm = update_norm([&](Index i) { return x_[i] = 0, r[i] = b[i]; });
    target_ = tolerance * b_norm;
    double norm = b_norm;
    double best = norm;
    for (int without_gain = 0; std::isfinite(norm);) {
      if (norm <= target_ || (norm <= kHighestFloor * b_norm && norm <= problem_.rounding_floor(x_))) {
        return {true, iterations_};
      }
      if (iterations_ >= max_iterations_ || without_gain == kMostRoundsWithoutGain) break;
      if (method == Iteration::stationary) stationary(r);
      if (method == Iteration::cg) cg(r);
      if (method == Iteration::bicgstab) bicgstab(r);
      if (method == Iteration::gmres) gmres(r, norm);
      problem_.multiply(x_, r);
      norm = update_norm([&](Index i) { return r[i] = b[i] - r[i]; });
      // The first round may raise the residual while it lowers the error.
      without_gain = norm < 0.999 * best ? 0 : without_gain + 1;
      best = iterations_ == 1 ? norm : std::min(best, norm);
    }
    return {false, iterations_};
  }

 private:
  Scalar* vector(int index) {
    while (count_of(vectors_) <= index) vectors_.emplace_back(size_);
    return vectors_[index].data();
  }

  template <class Term>
  auto sum(Term term) const {
    using Value = decltype(term(0));
    const auto range = [&](Index begin, Index end) {
      Value part{};
      for (Index i = begin; i < end; ++i) part += term(i);
      return part;
    };
    return parallel_reduce(execution_, size_, Value{}, range, std::plus());
  }

  template <class Update>
  void update(Update body) const {
    parallel_ranges(execution_, size_, [&](Index begin, Index end) {
      for (Index i = begin; i < end; ++i) body(i);
    });
  }

  /// The norm of the values that `body` returns.
  template <class Update>
  double update_norm(Update body) const {
    return std::sqrt(sum([&](Index i) { return squared(body(i)); }));
  }

  Scalar dot(const Scalar* a, const Scalar* b) const {
    return sum([=](Index i) { return conjugate(a[i]) * b[i]; });
  }

  /// Counts an iteration, if one is left.
  bool next() noexcept { return iterations_ < max_iterations_ && ++iterations_ > 0; }
  static bool is_finite(Scalar value) noexcept { return std::isfinite(squared(value)); }

  void stationary(const Scalar* r) {
    ++iterations_;
    Scalar* const z = vector(1);
    problem_.precondition(r, z);
    update([&](Index i) { x_[i] += z[i]; });
  }

  void cg(Scalar* r) {
    Scalar* const z = vector(1);
    Scalar* const p = vector(2);
    Scalar rho_before = 0;
    for (bool first = true; next(); first = false) {
      problem_.precondition(r, z);
      const Scalar rho = sum([=](Index i) { return r[i] * z[i]; });
      const Scalar beta = first ? 0 : rho / rho_before;
      update([=](Index i) { p[i] = first ? z[i] : z[i] + beta * p[i]; });
      problem_.multiply(p, z);
      const Scalar alpha = rho / sum([=](Index i) { return p[i] * z[i]; });
      if (!is_finite(alpha)) return;
      if (!(update_norm([=, x = x_](Index i) { return x[i] += alpha * p[i], r[i] -= alpha * z[i]; }) > target_)) return;
      rho_before = rho;
    }
  }

  void bicgstab(Scalar* r) {
    Scalar* const shadow = vector(1);
    Scalar* const p = vector(2);
    Scalar* const v = vector(3);
    Scalar* const z = vector(4);
    Scalar* const t = vector(5);
    update([=](Index i) { shadow[i] = p[i] = r[i]; });
    Scalar rho = dot(shadow, r);
    const auto advance = [&](Scalar length, const Scalar* image) {
      return is_finite(length) &&
             update_norm([=, x = x_](Index i) { return x[i] += length * z[i], r[i] -= length * image[i]; }) > target_;
    };
    while (next()) {
      problem_.precondition(p, z);
      problem_.multiply(z, v);
      const Scalar alpha = rho / dot(shadow, v);
      if (!advance(alpha, v)) return;
      problem_.precondition(r, z);
      problem_.multiply(z, t);
      const Scalar omega = dot(t, r) / dot(t, t);
      if (!advance(omega, t)) return;
      const Scalar rho_next = dot(shadow, r);
      const Scalar beta = rho_next / rho * (alpha / omega);
      if (!is_finite(beta)) return;
      update([=](Index i) { p[i] = r[i] + beta * (p[i] - omega * v[i]); });
      rho = rho_next;
    }
  }

  /// Preconditioned from the right, so that the least-squares residual is the true one. `r` is the first basis vector.
  void gmres(Scalar* r, double norm) {
    Scalar* const z = vector(1);
    std::vector<Scalar*> basis{r};
    std::vector<std::vector<Scalar>> triangle;
    std::vector<std::pair<Scalar, double>> rotations;
    std::vector<Scalar> g{norm};
    for (int k = 0; k < kGmresRestart && std::abs(g[k]) > target_ && next(); ++k) {
      update([v = basis[k], scale = 1 / norm](Index i) { v[i] *= scale; });
      Scalar* const w = basis.emplace_back(vector(k + 2));
      problem_.precondition(basis[k], z);
      problem_.multiply(z, w);
      std::vector<Scalar> h(k + 1);
      for (int j = 0; j <= k; ++j) {
        h[j] = dot(basis[j], w);
        norm = update_norm([w, v = basis[j], share = h[j]](Index i) { return w[i] -= share * v[i]; });
      }
      for (int j = 0; j < k; ++j) {
        const auto [cosine, sine] = rotations[j];
        const Scalar upper = h[j];
        h[j] = conjugate(cosine) * upper + sine * h[j + 1];
        h[j + 1] = cosine * h[j + 1] - sine * upper;
      }
      const double length = std::sqrt(squared(h[k]) + squared(norm));
      if (!(length > 0 && length < kInfinity)) break;
      const auto [cosine, sine] = rotations.emplace_back(h[k] / length, norm / length);
      h[k] = length;
      g.push_back(-sine * g[k]);
      g[k] *= conjugate(cosine);
      triangle.push_back(std::move(h));
    }
    const int steps = count_of(triangle);
    for (int k = steps; k-- > 0;) {
      g[k] /= triangle[k][k];
      for (int j = 0; j < k; ++j) g[j] -= triangle[k][j] * g[k];
    }
    update([&](Index i) {
      Scalar combined = 0;
      for (int k = 0; k < steps; ++k) combined += g[k] * basis[k][i];
      r[i] = combined;
    });
    problem_.precondition(r, z);
    update([&](Index i) { x_[i] += z[i]; });
  }

  const IterativeProblem<Scalar>& problem_;
  const Execution& execution_;
  Scalar* x_;
  Index size_;
  int max_iterations_;
  int iterations_ = 0;
  double target_ = 0;
  std::vector<Buffer<Scalar>> vectors_;
};

}  // namespace

template <class Scalar>
IterationReport iterate(Iteration method, const IterativeProblem<Scalar>& problem, std::span<const Scalar> b,
                        std::span<Scalar> x, double tolerance, int max_iterations, const Execution& execution) {
  return Iterator<Scalar>(problem, x, max_iterations, execution).run(method, b.data(), tolerance);
}

template IterationReport iterate(Iteration, const IterativeProblem<double>&, std::span<const double>, std::span<double>,
                                 double, int, const Execution&);
template IterationReport iterate(Iteration, const IterativeProblem<Complex>&, std::span<const Complex>,
                                 std::span<Complex>, double, int, const Execution&);

}  // namespace busbar::sparse
