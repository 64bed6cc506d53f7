#include "optimize/gmres.hpp"

#include <cmath>

namespace busbar::optimize {
namespace {

double dot(ConstValues a, ConstValues b) noexcept {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(8)
  for (std::size_t k = 0; k < a.size(); ++k) sum += a[k] * b[k];
  return sum;
}

void add_multiple(Values to, double factor, ConstValues from) noexcept {
#pragma omp simd
  for (std::size_t k = 0; k < to.size(); ++k) to[k] += factor * from[k];
}

void divide(const Horizon& horizon, StageVectors& vector, double length) {
  horizon.for_each([&, factor = 1 / length](Index stage, int /*thread*/) {
    for (double& value : vector[stage]) value *= factor;
  });
}

struct Projections {
  std::array<double, Gmres::kLongestCycle + 1> values{};

  void operator+=(const Projections& other) noexcept { add_multiple(values, 1, other.values); }
};

}  // namespace

/// Leaves the true residual in the first basis vector, and returns its length.
double Gmres::restart(const KktMatrix& matrix, const StageVectors& right, const StageVectors& solution) {
  if (basis_.empty()) basis_.push_back(matrix.make_vector());
  matrix.multiply(solution, basis_[0]);
  return std::sqrt(matrix.horizon.reduce<double>([&](Index stage, int /*thread*/) {
    const Values residual = basis_[0][stage];
    const ConstValues wanted = right[stage];
    for (std::size_t k = 0; k < residual.size(); ++k) residual[k] = wanted[k] - residual[k];
    return dot(residual, residual);
  }));
}

/// Classical Gram-Schmidt, which needs two sums over all processes however long the basis is.
Gmres::Column Gmres::orthogonalize(const Horizon& horizon, int newest) {
  StageVectors& vector = basis_[newest];
  const auto project = [&](Index stage, int /*thread*/) {
    Projections part;
    for (int k = 0; k < newest; ++k) part.values[k] = dot(vector[stage], basis_[k][stage]);
    return part;
  };
  Column column = horizon.reduce<Projections>(project).values;
  column[newest] = std::sqrt(horizon.reduce<double>([&](Index stage, int /*thread*/) {
    for (int k = 0; k < newest; ++k) add_multiple(vector[stage], -column[k], basis_[k][stage]);
    return dot(vector[stage], vector[stage]);
  }));
  return column;
}

void Gmres::run_cycle(const KktMatrix& matrix, const Preconditioner& precondition, StageVectors& solution,
                      double tolerance, SolveReport& report) {
  const Horizon& horizon = matrix.horizon;
  std::vector<Column> triangle;
  Column cosines{}, sines{}, target{report.residual};
  double length = report.residual;
  int size = 0;
  while (size < cycle_ && report.iterations < max_iterations_ && std::abs(target[size]) > tolerance) {
    if (count_of(preconditioned_) == size) {
      preconditioned_.push_back(matrix.make_vector());
      basis_.push_back(matrix.make_vector());
    }
    divide(horizon, basis_[size], length);
    precondition(basis_[size], preconditioned_[size]);
    matrix.multiply(preconditioned_[size], basis_[size + 1]);
    ++report.iterations;
    Column column = orthogonalize(horizon, size + 1);
    length = column[size + 1];
    for (int k = 0; k < size; ++k) {
      const double upper = cosines[k] * column[k] + sines[k] * column[k + 1];
      column[k + 1] = cosines[k] * column[k + 1] - sines[k] * column[k];
      column[k] = upper;
    }
    const double radius = std::hypot(column[size], length);
    if (!(radius > 0 && radius < kInfinity)) break;
    cosines[size] = column[size] / radius;
    sines[size] = length / radius;
    column[size] = radius;
    target[size + 1] = -sines[size] * target[size];
    target[size] *= cosines[size];
    triangle.push_back(column);
    ++size;
  }
  for (int k = size - 1; k >= 0; --k) {
    target[k] /= triangle[k][k];
    for (int above = 0; above < k; ++above) target[above] -= triangle[k][above] * target[k];
  }
  horizon.for_each([&](Index stage, int /*thread*/) {
    for (int k = 0; k < size; ++k) add_multiple(solution[stage], target[k], preconditioned_[k][stage]);
  });
}

SolveReport Gmres::solve(const KktMatrix& matrix, const Preconditioner& precondition, const StageVectors& right,
                         StageVectors& solution, double tolerance) {
  precondition(right, solution);
  SolveReport report{.iterations = 1};
  if (tolerance == kInfinity) return report;
  // A cycle that does not halve the true residual has met the rounding of the product.
  for (double before = kInfinity;; before = report.residual) {
    report.residual = restart(matrix, right, solution);
    const bool gains = report.residual < 0.5 * before;
    if (!gains || report.residual <= tolerance || report.iterations >= max_iterations_) return report;
    run_cycle(matrix, precondition, solution, tolerance, report);
  }
}

}  // namespace busbar::optimize
