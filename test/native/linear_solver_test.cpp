#include <gtest/gtest.h>

#include "random_matrix.hpp"

namespace busbar::sparse {
namespace {

/// A lattice of uneven conductances with a tail at every third node, and one node held.
template <class Scalar>
struct Lattice {
  std::shared_ptr<const Structure> structure;
  Buffer<Scalar> values;
  Buffer<Segment<Scalar, 1>> b;

  Lattice(Index side, unsigned seed, double skew = 0) {
    testing::Random random(seed);
    std::vector<Edge> edges;
    Index size = side * side;
    for (Index at = 0; at < side * side; ++at) {
      if (at % side > 0) edges.push_back({at - 1, at});
      if (at >= side) edges.push_back({at - side, at});
      if (at % 3 == 0) edges.push_back({at, size++});
    }
    structure = testing::ordered(Pattern::from_edges(size, edges));
    const Pattern& pattern = structure->pattern;
    values.assign(pattern.entries(), 0);
    for (Index row = 0; row < size; ++row) {
      for (Index entry = pattern.start[row]; entry < pattern.diagonal[row]; ++entry) {
        const Scalar y = std::pow(30.0, random.value()) * (1.0 + 0.3 * random.value<Scalar>());
        values[entry] = -y * (1 - skew);
        values[pattern.find(pattern.column[entry], row)] = -y;
        values[pattern.diagonal[row]] += y, values[pattern.diagonal[pattern.column[entry]]] += y;
      }
      b.push_back({random.value<Scalar>()});
    }
    for (Index entry = pattern.start[size - 1]; entry < pattern.diagonal[size - 1]; ++entry) values[entry] = 0;
  }

  /// Empty if the solver reports a failure.
  Buffer<Segment<Scalar, 1>> solve(SolverKind kind, bool transpose = false, IterativeSettings settings = {},
                                   int threads = 1) const {
    const Execution execution{.threads = threads, .on_progress = {}};
    LinearSolver<Scalar, 1> solver(structure, kind, settings);
    auto x = b;
    const bool solved = solver.factorize(execution, [&](auto matrix) {
      for (Index entry = 0; entry < count_of(values); ++entry) matrix[entry] = {{values[entry]}};
    }) && (transpose ? solver.solve_transposed(x, execution) : solver.solve(x, execution));
    if (!solved) x.clear();
    return x;
  }

  void expect_like_klu(SolverKind kind, bool transpose = false) const {
    SCOPED_TRACE(kSolverNames[static_cast<int>(kind)]);
    const auto expected = solve(SolverKind::klu, transpose);
    const auto found = solve(kind, transpose);
    ASSERT_EQ(found.size(), b.size());
    double error = 0;
    double norm = 0;
    for (std::size_t k = 0; k < b.size(); ++k)
      error += squared(found[k][0] - expected[k][0]), norm += squared(expected[k][0]);
    EXPECT_LT(std::sqrt(error / norm), 1e-7);
  }
};

TEST(LinearSolver, EveryKindAgreesWithKlu) {
  for (int index = 0; index < count_of(kSolverNames); ++index) {
    const auto kind = static_cast<SolverKind>(index);
    const std::string_view name = kSolverNames[index];
    Lattice<double>(16, index).expect_like_klu(kind);
    if (name.starts_with("cholesky")) {
      EXPECT_THROW(Lattice<Complex>(4, index).solve(kind), Error);
      continue;
    }
    Lattice<Complex>(16, index).expect_like_klu(kind);
    const Lattice<Complex> unsymmetric(16, index, 0.1);
    if (name.starts_with("ldlt") || name.starts_with("cg")) {
      EXPECT_THROW(unsymmetric.solve(kind), Error);
      continue;
    }
    unsymmetric.expect_like_klu(kind);
    unsymmetric.expect_like_klu(kind, true);
  }
}

TEST(LinearSolver, SolvesTheCoreByMultigridWithoutAnElimination) {
  Lattice<Complex> lattice(30, 1);
  lattice.structure = std::make_shared<const Structure>(Structure{lattice.structure->pattern, nullptr});
  lattice.expect_like_klu(SolverKind::automatic);
  lattice.expect_like_klu(SolverKind::automatic, true);
  EXPECT_FALSE(lattice.solve(SolverKind::automatic, false, {.max_iterations = 1}).empty()) << "KLU takes over";
}

TEST(LinearSolver, ReportsBreakdownsAndStalls) {
  Lattice<double> singular(16, 2);
  const Pattern& pattern = singular.structure->pattern;
  for (Index row = 0; row < pattern.size(); ++row) {
    for (Index entry = pattern.start[row]; entry < pattern.start[row + 1]; ++entry) singular.values[entry] = -1;
    singular.values[pattern.diagonal[row]] = pattern.start[row + 1] - pattern.start[row] - 1;
  }
  Lattice<double> poisoned(16, 3);
  poisoned.values[pattern.diagonal[5]] = kNaN;
  for (int index = static_cast<int>(SolverKind::cholesky_rcm); index < count_of(kSolverNames); ++index) {
    SCOPED_TRACE(kSolverNames[index]);
    const auto kind = static_cast<SolverKind>(index);
    EXPECT_TRUE(singular.solve(kind).empty());
    EXPECT_TRUE(poisoned.solve(kind).empty());
    EXPECT_EQ(Lattice<double>(16, 4).solve(kind, false, {.max_iterations = 1}).empty(), kind > SolverKind::lu_rcm);
  }
  Lattice<double> negative(8, 5);
  for (double& value : negative.values) value = -value;
  EXPECT_TRUE(negative.solve(SolverKind::cholesky_amd).empty());
  negative.expect_like_klu(SolverKind::ldlt_amd);
}

TEST(LinearSolver, MultigridDoesNotDependOnThreads) {
  const Lattice<double> lattice(200, 6);
  const auto alone = lattice.solve(SolverKind::cg_amg, false, {.max_iterations = 40});
  EXPECT_FALSE(alone.empty());
  EXPECT_TRUE(alone == lattice.solve(SolverKind::cg_amg, false, {.max_iterations = 40}, 3));
}

}  // namespace
}  // namespace busbar::sparse
