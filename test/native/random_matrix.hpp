// Seeded sparse systems for tests.
#pragma once
#include <random>
#include <vector>

#include "sparse/linear_solver.hpp"
#include "sparse/ordering.hpp"

namespace busbar::testing {

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  Index below(Index bound) { return static_cast<Index>(engine_() % bound); }

  /// Within [-1, 1], in each part.
  template <class Scalar = double>
  Scalar value() {
    const double real = static_cast<double>(engine_()) / 2147483648.0 - 1;
    if constexpr (std::is_same_v<Scalar, Complex>) {
      return {real, value()};
    } else {
      return real;
    }
  }

 private:
  std::mt19937 engine_;
};

/// A forest with `loops` more edges, among them repeats and self-loops.
inline sparse::Pattern random_pattern(Random& random, Index size, Index loops) {
  std::vector<sparse::Edge> edges;
  for (Index vertex = 1; vertex < size; ++vertex) {
    if (random.below(20) != 0) edges.push_back({random.below(vertex), vertex});
  }
  for (Index k = 0; k < loops; ++k) edges.push_back({random.below(size), random.below(size)});
  return sparse::Pattern::from_edges(size, edges);
}

inline std::shared_ptr<const sparse::Structure> ordered(const sparse::Pattern& pattern) {
  return sparse::Structure::of(pattern.permuted(sparse::elimination_order(pattern)));
}

/// Block-diagonally dominant, by entries off each diagonal block's own diagonal, so that blocks need pivoting.
template <class Scalar, int Size>
Buffer<sparse::Block<Scalar, Size>> random_blocks(Random& random, const sparse::Pattern& pattern) {
  Buffer<sparse::Block<Scalar, Size>> blocks(pattern.entries());
  for (auto& block : blocks) {
    for (int k = 0; k < Size * Size; ++k) block(k / Size, k % Size) = random.value<Scalar>();
  }
  for (Index row = 0; row < pattern.size(); ++row) {
    auto& block = blocks[pattern.diagonal[row]];
    if (Size > 1) block(0, 0) = 0;
    for (int i = 0; i < Size; ++i)
      block(i, (i + 1) % Size) += 2.0 * Size * (pattern.start[row + 1] - pattern.start[row]);
  }
  return blocks;
}

}  // namespace busbar::testing
