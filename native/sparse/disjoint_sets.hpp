// Union-find, for connected components. A set is named by its smallest member.
#pragma once
#include <algorithm>
#include <numeric>
#include <utility>

#include "runtime/buffer.hpp"
#include "runtime/types.hpp"

namespace busbar::sparse {

struct Components {
  Index count = 0;
  /// Components are numbered in the order of their smallest members.
  Buffer<Index> of;
};

class DisjointSets {
 public:
  explicit DisjointSets(Index size) : parent_(size) { std::iota(parent_.begin(), parent_.end(), 0); }

  Index find(Index member) noexcept {
    while (parent_[member] != member) member = parent_[member] = parent_[parent_[member]];
    return member;
  }

  /// False if the two were in one set already.
  bool join(Index a, Index b) noexcept {
    a = find(a);
    b = find(b);
    parent_[std::max(a, b)] = std::min(a, b);
    return a != b;
  }

  Components components() && {
    // A parent is never above its child, so it has its number by the time the child is reached.
    Index count = 0;
    for (Index member = 0; member < count_of(parent_); ++member) {
      parent_[member] = parent_[member] == member ? count++ : parent_[parent_[member]];
    }
    return {count, std::move(parent_)};
  }

 private:
  Buffer<Index> parent_;
};

}  // namespace busbar::sparse
