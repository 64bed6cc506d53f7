// Textbook problems with known answers. "HS" numbers are those of Hock and Schittkowski (1981).
#include "optimize/interior_point.hpp"

#include <gtest/gtest.h>

namespace busbar::optimize {
namespace {

/// A number with its derivatives along two directions, and the mixed second one.
struct Dual {
  double value = 0, a = 0, b = 0, ab = 0;

  Dual(double v = 0, double da = 0, double db = 0, double dab = 0)  // NOLINT(google-explicit-constructor)
      : value(v), a(da), b(db), ab(dab) {}
  friend Dual operator+(Dual p, Dual q) { return {p.value + q.value, p.a + q.a, p.b + q.b, p.ab + q.ab}; }
  friend Dual operator-(Dual p, Dual q) { return p + q * -1; }
  friend Dual operator*(Dual p, Dual q) {
    return {p.value * q.value, p.a * q.value + p.value * q.a, p.b * q.value + p.value * q.b,
            p.ab * q.value + p.a * q.b + p.b * q.a + p.value * q.ab};
  }
};

using Duals = std::vector<Dual>;
using Limits = std::vector<std::array<double, 2>>;
constexpr std::array<double, 2> kFree{-kInfinity, kInfinity}, kPositive{0, kInfinity}, kZero{0, 0};

/// `functions` gives the objective, then the rows.
class Dense final : public Program {
 public:
  Dense(std::vector<double> start, Limits limits, Duals (*functions)(const Duals&))
      : start_(std::move(start)), limits_(std::move(limits)), functions_(functions) {
    structure_.variables = count_of(start_);
    structure_.rows = count_of(limits_) - count_of(start_);
    for (Index a = 0; a < structure_.variables; ++a) {
      for (Index row = 0; row < structure_.rows; ++row) structure_.jacobian.push_back({row, a});
      for (Index b = 0; b <= a; ++b) structure_.hessian.push_back({a, b});
    }
  }

  [[nodiscard]] const Structure& structure() const override { return structure_; }
  void bounds(Index /*stage*/, Values lower, Values upper) const override {
    for (Index k = 0; k < count_of(limits_); ++k) lower[k] = limits_[k][0], upper[k] = limits_[k][1];
  }
  void start(Index /*stage*/, Values x) const override { std::copy(start_.begin(), start_.end(), x.begin()); }
  double evaluate(Index /*stage*/, ConstValues x, Values rows) const override {
    const Duals values = along(x, 0, 0);
    for (Index row = 0; row < count_of(rows); ++row) rows[row] = values[row + 1].value;
    return values[0].value;
  }
  void differentiate(Index /*stage*/, ConstValues x, double weight, ConstValues multipliers,
                     const Derivatives& out) const override {
    for (Index k = 0; k < count_of(structure_.hessian); ++k) {
      const auto [a, b] = structure_.hessian[k];
      const Duals values = along(x, a, b);
      out.gradient[a] = weight * values[0].a;
      out.hessian[k] = weight * values[0].ab;
      for (Index row = 0; row < structure_.rows; ++row) {
        out.jacobian[a * structure_.rows + row] = values[row + 1].a;
        out.hessian[k] += multipliers[row] * values[row + 1].ab;
      }
    }
  }

  [[nodiscard]] Solution solve(const Point* warm = nullptr) const {
    const Execution execution;
    return minimize(*this, Horizon(execution), {.tolerance = 1e-7}, warm);
  }

 private:
  [[nodiscard]] Duals along(ConstValues x, Index a, Index b) const {
    Duals at(x.begin(), x.end());
    at[a].a = at[b].b = 1;
    return functions_(at);
  }

  std::vector<double> start_;
  Limits limits_;
  Duals (*functions_)(const Duals&);
  Structure structure_;
};

Solution expect_optimum(const Dense& program, double objective, const std::vector<double>& x, double tolerance = 1e-5) {
  Solution solution = program.solve();
  EXPECT_EQ(solution.status, Status::solved);
  EXPECT_NEAR(solution.objective, objective, tolerance);
  for (std::size_t k = 0; k < x.size(); ++k) EXPECT_NEAR(solution.point.values[0][k], x[k], tolerance);
  return solution;
}

Duals hs71(const Duals& x) {
  return {x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2], x[0] * x[1] * x[2] * x[3],
          x[0] * x[0] + x[1] * x[1] + x[2] * x[2] + x[3] * x[3]};
}

TEST(InteriorPoint, NonconvexHs71AndItsWarmStart) {
  const Dense program({1, 5, 5, 1}, {{1, 5}, {1, 5}, {1, 5}, {1, 5}, {25, kInfinity}, {40, 40}}, hs71);
  const Solution cold = expect_optimum(program, 17.0140173, {1, 4.7429996, 3.8211500, 1.3794083});
  EXPECT_NEAR(cold.point.multipliers[0][4], -0.5522937, 1e-5);
  const Dense moved({1, 5, 5, 1}, {{1, 5}, {1, 5}, {1, 5}, {1, 5}, {25, kInfinity}, {40.01, 40.01}}, hs71);
  const Solution warm = moved.solve(&cold.point);
  EXPECT_NEAR(warm.objective, cold.objective - 0.01 * cold.point.multipliers[0][5], 1e-5);
  EXPECT_LE(warm.counts.iterations, cold.counts.iterations / 2);
}

TEST(InteriorPoint, FixedVariable) {
  expect_optimum({{3, 5, 5, 1}, {{1, 1}, {1, 5}, {1, 5}, {1, 5}, {25, kInfinity}, {40, 40}}, hs71}, 17.0140173, {1});
}

TEST(InteriorPoint, RosenbrockWithoutConstraints) {
  const auto valley = [](const Duals& x) -> Duals {
    return {100 * (x[1] - x[0] * x[0]) * (x[1] - x[0] * x[0]) + (1 - x[0]) * (1 - x[0])};
  };
  expect_optimum({{-1.2, 1}, {kFree, kFree}, valley}, 0, {1, 1}, 1e-3);
}

TEST(InteriorPoint, ConcaveObjectiveEndsAtAMinimumNotTheSaddle) {
  const auto cap = [](const Duals& x) -> Duals { return {x[1] * x[1] - x[0] * x[0]}; };
  expect_optimum({{0.1, 0.5}, {{-1, 1}, {-1, 1}}, cap}, -1, {});
}

TEST(InteriorPoint, DegenerateLinearProgramWithRepeatedEqualities) {
  const auto lp = [](const Duals& x) -> Duals {
    const Dual sum = x[0] + x[1] + x[2] - 1;
    return {x[0] + x[1] + 2 * x[2], sum, 2 * sum, x[0] + x[1]};
  };
  expect_optimum({{0, 0, 0}, {kPositive, kPositive, kPositive, kZero, kZero, {-kInfinity, 1}}, lp}, 1, {});
}

TEST(InteriorPoint, Hs13HasNoMultipliersAtItsOptimum) {
  const auto cusp = [](const Duals& x) -> Duals {
    return {(x[0] - 2) * (x[0] - 2) + x[1] * x[1], (1 - x[0]) * (1 - x[0]) * (1 - x[0]) - x[1]};
  };
  expect_optimum({{-2, -2}, {kPositive, kPositive, kPositive}, cusp}, 1, {1, 0}, 0.02);
}

/// The second row is scaled by 3: unscaled, the violation's 1-norm has a local minimum at x = -1, where restoration
/// ends.
TEST(InteriorPoint, WaechterAndBieglersJammingExample) {
  const auto jam = [](const Duals& x) -> Duals { return {x[0], x[0] * x[0] - x[1] - 1, 3 * (x[0] - x[2] - 0.5)}; };
  expect_optimum({{-2, 3, 1}, {kFree, kPositive, kPositive, kZero, kZero}, jam}, 1, {1, 0, 0.5});
}

TEST(InteriorPoint, Infeasible) {
  const auto apart = [](const Duals& x) -> Duals { return {x[0], x[0] * x[0] + x[1] * x[1], x[0] + x[1]}; };
  EXPECT_EQ(Dense({0, 0}, {kFree, kFree, {-kInfinity, 1}, {3, kInfinity}}, apart).solve().status, Status::infeasible);
}

TEST(InteriorPoint, Unbounded) {
  const auto ray = [](const Duals& x) -> Duals { return {0 - x[0] - x[1], x[0] - x[1]}; };
  EXPECT_EQ(Dense({1, 1}, {kPositive, kPositive, {-1, 1}}, ray).solve().status, Status::unbounded);
}

}  // namespace
}  // namespace busbar::optimize
