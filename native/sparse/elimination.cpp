#include "sparse/elimination.hpp"

#include <numeric>

namespace busbar::sparse {
namespace {

/// A gigabyte of list.
constexpr std::int64_t kMostTargets = std::int64_t{1} << 28;

/// Calls `visit(k)` for each pivot k that has an entry in `row` of the factor: the paths from the row's own entries up
/// the elimination tree (Liu, "The role of elimination trees in sparse factorization", 1990). Grows `parent` as it goes.
template <class Visit>
void walk_row(const Pattern& pattern, Index row, Buffer<Index>& parent, Buffer<Index>& seen_in, Visit visit) {
  seen_in[row] = row;
  for (Index entry = pattern.start[row]; entry < pattern.diagonal[row]; ++entry) {
    for (Index pivot = pattern.column[entry]; seen_in[pivot] != row; pivot = parent[pivot]) {
      if (parent[pivot] == kNone) parent[pivot] = row;
      seen_in[pivot] = row;
      visit(pivot);
    }
  }
}

void list_targets(Elimination& elimination) {
  const Buffer<Index>& row = elimination.row;
  Index* target = elimination.target.data();
  for (Index pivot = 0; pivot < elimination.size(); ++pivot) {
    const Index* rows = row.data() + elimination.start[pivot];
    const std::int64_t count = elimination.start[pivot + 1] - elimination.start[pivot];
    for (std::int64_t b = 0; b + 1 < count; ++b) {
      Index pair = elimination.start[rows[b]];
      for (std::int64_t a = b + 1; a < count; ++a) {
        while (row[pair] != rows[a]) ++pair;
        target[a * (a - 1) / 2 + b] = pair;
      }
    }
    target += count * (count - 1) / 2;
  }
}

}  // namespace

std::shared_ptr<const Elimination> Elimination::of(const Pattern& pattern) {
  const Index size = pattern.size();
  auto result = std::make_shared<Elimination>();
  Buffer<Index> parent(size, kNone);
  Buffer<Index> seen_in(size);

  Buffer<Index>& start = result->start;
  start.assign(size + 1, 0);
  std::int64_t targets = 0;
  std::int64_t slots = size;
  for (Index row = 0; row < size; ++row) {
    walk_row(pattern, row, parent, seen_in, [&](Index pivot) { targets += start[pivot + 1]++, slots += 2; });
    if (targets > kMostTargets || slots > std::numeric_limits<Index>::max()) return nullptr;
  }
  std::partial_sum(start.begin(), start.end(), start.begin());

  const Index pairs = start[size];
  result->row.resize(pairs);
  result->slot.resize(pattern.entries());
  Buffer<std::uint8_t> is_given(pairs, 0);
  Buffer<Index> next_pair(start.begin(), start.end() - 1);
  Buffer<Index> last_upper_entry = pattern.diagonal;
  for (Index row = 0; row < size; ++row) {
    walk_row(pattern, row, parent, seen_in, [&](Index pivot) { result->row[next_pair[pivot]++] = row; });
    result->slot[pattern.diagonal[row]] = row;
    for (Index entry = pattern.start[row]; entry < pattern.diagonal[row]; ++entry) {
      const Index pivot = pattern.column[entry];
      const Index pair = next_pair[pivot] - 1;
      result->slot[entry] = size + pair;
      result->slot[++last_upper_entry[pivot]] = size + pairs + pair;
      is_given[pair] = 1;
    }
  }
  result->fill.reserve(pairs - (pattern.entries() - size) / 2);
  for (Index pair = 0; pair < pairs; ++pair) {
    if (is_given[pair] == 0) result->fill.push_back(pair);
  }
  result->target.resize(targets);
  list_targets(*result);
  return result;
}

}  // namespace busbar::sparse
