#include <gtest/gtest.h>

#include "random_matrix.hpp"
#include "sparse/klu.hpp"

namespace busbar::sparse {
namespace {

using busbar::testing::Random;

template <class Scalar, int Size>
struct System {
  Buffer<Block<Scalar, Size>> blocks;
  std::vector<Scalar> right_side;
  std::vector<Scalar> solution;
  std::vector<Scalar> transposed_solution;

  /// Solved by KLU on the scalar matrix.
  System(Random& random, const Pattern& pattern)
      : blocks(busbar::testing::random_blocks<Scalar, Size>(random, pattern)) {
    Buffer<Index> start{0};
    Buffer<Index> column;
    std::vector<Scalar> values;
    for (Index row = 0; row < pattern.size() * Size; ++row) {
      for (Index k = pattern.start[row / Size] * Size; k < pattern.start[row / Size + 1] * Size; ++k) {
        column.push_back(pattern.column[k / Size] * Size + k % Size);
        values.push_back(blocks[k / Size](row % Size, k % Size));
      }
      start.push_back(count_of(column));
      right_side.push_back(random.value<Scalar>());
    }
    Klu<Scalar> klu(start, column);
    EXPECT_TRUE(klu.factorize(values));
    solution = transposed_solution = right_side;
    klu.solve(solution.data());
    klu.solve_transposed(transposed_solution.data());
  }
};

/// A different system in each lane.
template <class Scalar, int Size, int Count>
void expect_lanes_agree_with_klu(unsigned seed) {
  using Wide = std::conditional_t<std::is_same_v<Scalar, double>, Lanes<Count>, ComplexLanes<Count>>;
  Random random(seed);
  const auto structure = busbar::testing::ordered(busbar::testing::random_pattern(random, 60, 40));
  const Pattern& pattern = structure->pattern;
  BlockLu<Wide, Size> lu(structure->elimination);
  Buffer<Segment<Wide, Size>> x(pattern.size());
  std::vector<System<Scalar, Size>> systems;
  for (int lane = 0; lane < Count; ++lane) {
    const auto& system = systems.emplace_back(random, pattern);
    for (Index k = 0; k < pattern.entries() * Size * Size; ++k) {
      const Index entry = k / (Size * Size);
      lu.matrix()[entry](k / Size % Size, k % Size).set(lane, system.blocks[entry](k / Size % Size, k % Size));
    }
    for (Index k = 0; k < pattern.size() * Size; ++k) x[k / Size][k % Size].set(lane, system.right_side[k]);
  }
  dispatch_width<Count>([&] {
    lu.factorize();
    lu.solve(x.data());
  });
  for (int lane = 0; lane < Count; ++lane) {
    for (Index k = 0; k < pattern.size() * Size; ++k) {
      ASSERT_LT(std::abs(x[k / Size][k % Size][lane] - systems[lane].solution[k]), 1e-12);
    }
  }
}

template <class Scalar, int Size>
void expect_agreement_with_klu(CpuPath path, unsigned seed) {
  Random random(seed);
  const auto structure =
      busbar::testing::ordered(busbar::testing::random_pattern(random, 1 + random.below(150), random.below(120)));
  const Pattern& pattern = structure->pattern;
  const System<Scalar, Size> system(random, pattern);
  BlockLu<Scalar, Size> lu(structure->elimination);
  for (Index entry = 0; entry < pattern.entries(); ++entry) lu.matrix()[entry] = system.blocks[entry];
  Buffer<Segment<Scalar, Size>> x(pattern.size());
  for (Index k = 0; k < pattern.size() * Size; ++k) x[k / Size][k % Size] = system.right_side[k];
  auto y = x;
  const double growth = dispatch_scalar(path, [&] {
    const double result = lu.factorize();
    lu.solve(x.data());
    lu.solve_transposed(y.data());
    return result;
  });
  ASSERT_LT(growth, kLargestGrowth);
  for (Index k = 0; k < pattern.size() * Size; ++k) {
    ASSERT_LT(std::abs(x[k / Size][k % Size] - system.solution[k]), 1e-12);
    ASSERT_LT(std::abs(y[k / Size][k % Size] - system.transposed_solution[k]), 1e-12);
  }
}

template <class Scalar, int Size>
void expect_agreement_on_every_path() {
  for (const CpuPath path : available_cpu_paths()) {
    SCOPED_TRACE(name_of(path));
    for (unsigned seed = 0; seed < 10; ++seed) {
      expect_agreement_with_klu<Scalar, Size>(path, seed);
      if (path == CpuPath::baseline) expect_lanes_agree_with_klu<Scalar, Size, 2>(seed);
      if (path == CpuPath::avx2) expect_lanes_agree_with_klu<Scalar, Size, 4>(seed);
      if (path == CpuPath::avx512) expect_lanes_agree_with_klu<Scalar, Size, 8>(seed);
    }
  }
}

TEST(BlockLu, AgreesWithKluOnRealPairs) { expect_agreement_on_every_path<double, 2>(); }
TEST(BlockLu, AgreesWithKluOnComplexScalars) { expect_agreement_on_every_path<Complex, 1>(); }
TEST(BlockLu, AgreesWithKluOnComplexTriples) { expect_agreement_on_every_path<Complex, 3>(); }

class TwoByTwo : public ::testing::Test {
 protected:
  bool factorize(LinearSolver<double, 1>& solver, std::array<double, 4> values) const {
    return solver.factorize(execution, [&](auto matrix) {
      for (Index entry = 0; entry < 4; ++entry) matrix[entry] = {{values[entry]}};
    });
  }

  Execution execution;
  std::shared_ptr<const Structure> structure = Structure::of(Pattern::from_edges(2, std::array{Edge{0, 1}}));
};

TEST_F(TwoByTwo, ATinyPivotFallsBackToKluAndASoundOneReturns) {
  LinearSolver<double, 1> solver(structure);
  ASSERT_TRUE(factorize(solver, {1e-18, 1, 2, 1}));
  EXPECT_TRUE(solver.fell_back());
  std::array<Segment<double, 1>, 2> x{{{3}, {7}}};
  solver.solve(x, execution);
  EXPECT_NEAR(x[0][0], 2, 1e-14);
  EXPECT_NEAR(x[1][0], 3, 1e-14);
  ASSERT_TRUE(factorize(solver, {4, 1, 2, 1}));
  EXPECT_FALSE(solver.fell_back());
}

TEST_F(TwoByTwo, ASingularMatrixIsReportedByEveryKind) {
  for (const SolverKind kind : {SolverKind::automatic, SolverKind::block_lu, SolverKind::klu}) {
    LinearSolver<double, 1> solver(structure, kind);
    EXPECT_TRUE(factorize(solver, {1, 2, 2, 5}));
    EXPECT_FALSE(factorize(solver, {1, 2, 2, 4}));
    EXPECT_FALSE(factorize(solver, {kNaN, 2, 2, 5}));
  }
}

TEST(Ordering, ATreeHasNoFill) {
  Random random(1);
  EXPECT_TRUE(busbar::testing::ordered(busbar::testing::random_pattern(random, 30000, 0))->elimination->fill.empty());
}

TEST(Ordering, PeelingFillsAboutAsLittleAsAmdAlone) {
  Random random(2);
  const Pattern pattern = busbar::testing::random_pattern(random, 3000, 600);
  const Index by_amd = Elimination::of(pattern.permuted(amd_order(pattern)))->pairs();
  EXPECT_LT(busbar::testing::ordered(pattern)->elimination->pairs(), 1.05 * by_amd);
}

}  // namespace
}  // namespace busbar::sparse
