#include "sparse/ordering.hpp"

#include <amd.h>

#include <new>
#include <vector>

namespace busbar::sparse {
namespace {

/// Eliminates the vertices of degree two or less, and keeps the graph that is left.
class Peeler {
 public:
  explicit Peeler(const Pattern& pattern)
      : start_(pattern.start), neighbour_(pattern.column), degree_(pattern.size()) {
    order_.reserve(pattern.size());
    for (Index vertex = 0; vertex < pattern.size(); ++vertex) degree_[vertex] = list_length(vertex) - 1;
    // All trees before any chain: a chain vertex makes fill, unless it can wait until it is a leaf.
    for (const Index max_degree : {1, 2}) {
      for (Index vertex = 0; vertex < pattern.size(); ++vertex) peel_from(vertex, max_degree);
    }
  }

  /// The peeled vertices, then the rest by AMD.
  Buffer<Index> finish() && {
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

  [[nodiscard]] bool is_gone(Index vertex) const noexcept { return degree_[vertex] == kNone; }
  [[nodiscard]] Index list_length(Index vertex) const noexcept { return start_[vertex + 1] - start_[vertex]; }
  std::span<Index> list(Index vertex) noexcept { return std::span(neighbour_).subspan(start_[vertex], list_length(vertex)); }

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
    degree_[vertex] = kNone;
    order_.push_back(vertex);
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
  Buffer<Index> order_;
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

Buffer<Index> elimination_order(const Pattern& pattern) { return Peeler(pattern).finish(); }

}  // namespace busbar::sparse
