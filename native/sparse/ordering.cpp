#include "sparse/ordering.hpp"

#include <amd.h>

#include <new>
#include <numeric>
#include <utility>
#include <vector>

namespace busbar::sparse {
namespace {

/// Eliminates the vertices of degree two or less, and keeps the graph that is left.
class Peeler {
 public:
  explicit Peeler(const Pattern& pattern)
      : start_(pattern.start), neighbour_(pattern.column), degree_(pattern.size()), level_(pattern.size(), 0) {
    order_.reserve(pattern.size());
    shape_.reserve(pattern.size());
    for (Index vertex = 0; vertex < pattern.size(); ++vertex) degree_[vertex] = list_length(vertex) - 1;
    // All trees before any chain: a chain vertex makes fill, unless it can wait until it is a leaf.
    for (const Index max_degree : {1, 2}) {
      for (Index vertex = 0; vertex < pattern.size(); ++vertex) peel_from(vertex, max_degree);
    }
  }

  /// The peeled vertices, then the rest by AMD.
  Buffer<Index> finish() && {
    group_by_shape();
    std::vector<Index> core;
    Buffer<Index> core_index(degree_.size());
    std::vector<Edge> edges;
    for (Index vertex = 0; vertex < count_of(degree_); ++vertex) {
      if (is_gone(vertex)) continue;
      core_index[vertex] = count_of(core);
      core.push_back(vertex);
      for (const Index other : list(vertex)) {
        if (other < vertex && !is_gone(other)) edges.push_back({core_index[other], core_index[vertex]});
      }
    }
    for (const Index next : amd_order(Pattern::from_edges(count_of(core), edges))) order_.push_back(core[next]);
    return std::move(order_);
  }

 private:
  /// Bypassing a chain vertex searches its neighbours' lists, so hubs are left to AMD.
  static constexpr Index kLongestSearchedList = 64;

  static constexpr int kLevels = 64;
  static constexpr int kLengths = 8;
  static constexpr int kShapesPerLevel = 3 * kLengths;
  /// Vertices move only within a window, which keeps neighbours in cache together.
  static constexpr Index kWindow = 1 << 13;

  /// Any order in which a vertex follows those eliminated into it has the same fill. In the one by level, then degree,
  /// then row length, consecutive vertices do not wait for each other, and loops over their entries have equal
  /// lengths, which the processor predicts. That makes the sparse kernels about a third faster.
  void group_by_shape() {
    std::vector<Index> window;
    std::vector<Index> next(kLevels * kShapesPerLevel + 1);
    for (Index begin = 0; begin < count_of(order_); begin += kWindow) {
      const Index end = std::min(begin + kWindow, count_of(order_));
      window.assign(order_.begin() + begin, order_.begin() + end);
      std::fill(next.begin(), next.end(), 0);
      for (Index k = begin; k < end; ++k) ++next[shape_[k] + 1];
      std::partial_sum(next.begin(), next.end(), next.begin());
      for (Index k = begin; k < end; ++k) order_[begin + next[shape_[k]]++] = window[k - begin];
    }
  }

  /// The last level holds all deeper ones, so its vertices get one shape and stay in their order.
  void record(Index vertex) {
    const int level = level_[vertex];
    const int within =
        level == kLevels - 1 ? 0 : degree_[vertex] * kLengths + std::min(list_length(vertex), kLengths) - 1;
    shape_.push_back(static_cast<std::uint16_t>(level * kShapesPerLevel + within));
    order_.push_back(vertex);
    degree_[vertex] = kNone;
  }

  [[nodiscard]] bool is_gone(Index vertex) const noexcept { return degree_[vertex] == kNone; }
  [[nodiscard]] Index list_length(Index vertex) const noexcept { return start_[vertex + 1] - start_[vertex]; }
  std::span<Index> list(Index vertex) noexcept {
    return std::span(neighbour_).subspan(start_[vertex], list_length(vertex));
  }

  void peel_from(Index first, Index max_degree) {
    if (degree_[first] > max_degree) return;
    pending_.push_back(first);
    while (!pending_.empty()) {
      const Index vertex = pending_.back();
      pending_.pop_back();
      if (!is_gone(vertex) && degree_[vertex] <= max_degree) peel(vertex);
    }
  }

  void peel(Index vertex) {
    Index a = kNone;
    Index b = kNone;
    for (const Index other : list(vertex)) {
      if (other != vertex && !is_gone(other)) b = std::exchange(a, other);
    }
    if (b != kNone && std::max(list_length(a), list_length(b)) > kLongestSearchedList) return;
    record(vertex);
    const auto above = static_cast<std::uint8_t>(std::min(level_[vertex] + 1, kLevels - 1));
    for (const Index other : {a, b}) {
      if (other != kNone) level_[other] = std::max(level_[other], above);
    }
    if (b != kNone && std::find(list(a).begin(), list(a).end(), b) == list(a).end()) {
      *std::find(list(a).begin(), list(a).end(), vertex) = b;
      *std::find(list(b).begin(), list(b).end(), vertex) = a;
      return;
    }
    for (const Index other : {a, b}) {
      if (other != kNone && --degree_[other] <= 2) pending_.push_back(other);
    }
  }

  const Buffer<Index>& start_;
  Buffer<Index> neighbour_;
  Buffer<Index> degree_;
  /// The height of each vertex in the elimination tree.
  Buffer<std::uint8_t> level_;
  Buffer<Index> order_;
  Buffer<std::uint16_t> shape_;
  std::vector<Index> pending_;
};

}  // namespace

Buffer<Index> amd_order(const Pattern& pattern) {
  Buffer<Index> order(pattern.size());
  if (pattern.size() == 0) return order;
  // A Pattern is always valid input, so memory is all that AMD can lack.
  if (::amd_order(pattern.size(), pattern.start.data(), pattern.column.data(), order.data(), nullptr, nullptr) < 0) {
    throw std::bad_alloc();
  }
  return order;
}

Buffer<Index> rcm_order(const Pattern& pattern) {
  Buffer<Index> order(pattern.size());
  Buffer<std::uint8_t> visits(pattern.size(), 0);
  const auto degree = [&](Index vertex) {
    return std::pair(pattern.start[vertex + 1] - pattern.start[vertex], vertex);
  };
  // Lists a component breadth first from `order[begin]` on, and returns the end. The second visit is the one kept.
  const auto search = [&](Index root, Index begin, std::uint8_t visit) {
    Index end = begin;
    order[end++] = root;
    visits[root] = visit;
    for (Index next = begin; next < end; ++next) {
      constexpr Index kAhead = 8;
      if (next + 2 * kAhead < end) __builtin_prefetch(&pattern.start[order[next + 2 * kAhead]]);
      if (next + kAhead < end) __builtin_prefetch(&pattern.column[pattern.start[order[next + kAhead]]]);
      const Index first = end;
      for (Index entry = pattern.start[order[next]]; entry < pattern.start[order[next] + 1]; ++entry) {
        if (std::exchange(visits[pattern.column[entry]], visit) != visit) order[end++] = pattern.column[entry];
      }
      if (visit == 1 || end - first < 2) continue;
      std::sort(order.begin() + first, order.begin() + end, [&](Index a, Index b) { return degree(a) < degree(b); });
    }
    return end;
  };
  for (Index vertex = 0, listed = 0; vertex < pattern.size(); ++vertex) {
    if (visits[vertex] == 0) listed = search(order[search(vertex, listed, 1) - 1], listed, 2);
  }
  std::reverse(order.begin(), order.end());
  return order;
}

Buffer<Index> elimination_order(const Pattern& pattern) { return Peeler(pattern).finish(); }

}  // namespace busbar::sparse
