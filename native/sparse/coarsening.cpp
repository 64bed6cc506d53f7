#include "sparse/coarsening.hpp"

#include <utility>

namespace busbar::sparse {
namespace {

enum class Role : std::uint8_t { open, fine, coarse };

/// For each node, a list of nodes.
struct Lists {
  Buffer<Index> start;
  Buffer<Index> node;

  [[nodiscard]] std::span<const Index> operator[](Index of) const noexcept {
    return {node.data() + start[of], node.data() + start[of + 1]};
  }
};

struct Strength {
  /// By entry.
  Buffer<std::uint8_t> is_strong;
  /// The nodes that pull strongly on each node, and those on which it does.
  Lists leaders, followers;
};

Strength find_strength(const Couplings& couplings, double threshold, const Execution& execution) {
  const Index size = couplings.size();
  Strength strength{
      Buffer<std::uint8_t>(couplings.value.size()), {Buffer<Index>(size + 1), {}}, {Buffer<Index>(size + 1, 0), {}}};
  auto& [is_strong, leaders, followers] = strength;
  parallel_ranges(execution, size, [&](Index begin, Index end) {
    for (Index row = begin; row < end; ++row) {
      double strongest = 0;
      for (Index entry = couplings.start[row]; entry < couplings.start[row + 1]; ++entry) {
        strongest = std::min(strongest, couplings.value[entry]);
      }
      for (Index entry = couplings.start[row]; entry < couplings.start[row + 1]; ++entry) {
        strength.is_strong[entry] = static_cast<std::uint8_t>(couplings.value[entry] < threshold * strongest);
      }
    }
  });
  leaders.node.resize(couplings.value.size() + 1);
  Index kept = leaders.start[0] = 0;
  for (Index row = 0; row < size; ++row) {
    for (Index entry = couplings.start[row]; entry < couplings.start[row + 1]; ++entry) {
      leaders.node[kept] = couplings.column[entry];
      kept += is_strong[entry];
    }
    leaders.start[row + 1] = kept;
  }
  leaders.node.resize(kept);
  for (const Index leader : leaders.node) ++followers.start[leader];
  std::partial_sum(followers.start.begin(), followers.start.end(), followers.start.begin());
  followers.node.resize(kept);
  for (Index row = size; row-- > 0;) {
    for (const Index leader : leaders[row]) followers.node[--followers.start[leader]] = row;
  }
  return strength;
}

/// The first pass: the open node that is of most use to others becomes coarse, and its followers fine.
Buffer<Role> choose_roles(const Strength& strength, Index size) {
  Buffer<Role> role(size, Role::open);
  Buffer<Index> use(size);
  // A queue for each degree of use. A node whose use changes is queued again, and its old place is skipped.
  struct Queue {
    std::vector<Index> nodes;
    std::size_t next = 0;
  };
  std::vector<Queue> queues(1);
  Index highest = 0;
  const auto rate = [&](Index node, Index value) {
    if (value >= count_of(queues)) queues.resize(value + 1);
    queues[use[node] = value].nodes.push_back(node);
    highest = std::max(highest, value);
  };
  for (Index node = 0; node < size; ++node) rate(node, count_of(strength.followers[node]));
  while (highest >= 0) {
    Queue& queue = queues[highest];
    if (queue.next == queue.nodes.size()) {
      queue.nodes.clear();
      queue.next = 0;
      --highest;
      continue;
    }
    const Index node = queue.nodes[queue.next++];
    if (role[node] != Role::open || use[node] != highest) continue;
    role[node] = highest == 0 && strength.leaders[node].empty() ? Role::fine : Role::coarse;
    for (const Index follower : strength.followers[node]) {
      if (role[follower] != Role::open) continue;
      role[follower] = Role::fine;
      for (const Index other : strength.leaders[follower]) {
        if (role[other] == Role::open) rate(other, use[other] + 1);
      }
    }
    for (const Index leader : strength.leaders[node]) {
      if (role[leader] == Role::open) rate(leader, use[leader] - 1);
    }
  }
  return role;
}

/// The second pass: a fine node and each of its fine leaders must have a coarse leader in common.
void complete_roles(const Strength& strength, Buffer<Role>& role) {
  Buffer<Index> serves(role.size(), kNone);
  for (Index node = 0; node < count_of(role); ++node) {
    if (role[node] != Role::fine) continue;
    for (const Index leader : strength.leaders[node]) {
      if (role[leader] == Role::coarse) serves[leader] = node;
    }
    Index promoted = kNone;
    for (const Index leader : strength.leaders[node]) {
      const std::span<const Index> shared = strength.leaders[leader];
      if (role[leader] != Role::fine || shared.empty() ||
          std::any_of(shared.begin(), shared.end(), [&](Index other) { return serves[other] == node; })) {
        continue;
      }
      if (promoted != kNone) {
        promoted = node;
        break;
      }
      promoted = leader;
      serves[leader] = node;
    }
    if (promoted != kNone) role[promoted] = Role::coarse;
  }
}

/// Adds the weights of one fine node. A fine leader's pull is passed on to the coarse leaders that the two share, and
/// a weak pull is added to the diagonal. `place` is kNone for every node, before and after.
void interpolate(const Couplings& couplings, const Strength& strength, const Buffer<Index>& coarse_index, Index node,
                 Buffer<Index>& place, Rows<double>& rows) {
  const Index first = rows.entries();
  const auto& [start, column, value] = couplings;
  for (Index entry = start[node]; entry < start[node + 1]; ++entry) {
    if (strength.is_strong[entry] == 0 || coarse_index[column[entry]] == kNone) continue;
    place[column[entry]] = rows.entries();
    rows.add(column[entry], value[entry]);
  }
  double diagonal = 0;
  for (Index entry = start[node]; entry < start[node + 1]; ++entry) {
    const Index other = column[entry];
    if (place[other] != kNone) continue;
    double shared = 0;
    for (Index far = start[other]; strength.is_strong[entry] != 0 && far < start[other + 1]; ++far) {
      shared += place[column[far]] != kNone ? std::min(value[far], 0.0) : 0;
    }
    if (shared == 0) {
      diagonal += value[entry];
      continue;
    }
    for (Index far = start[other]; far < start[other + 1]; ++far) {
      if (place[column[far]] != kNone)
        rows.value[place[column[far]]] += value[entry] / shared * std::min(value[far], 0.0);
    }
  }
  // Where the row is far from a Laplacian's, weights that add up to one are the safe choice.
  const double pull = -std::accumulate(rows.value.begin() + first, rows.value.end(), 0.0);
  if (!(diagonal > 0.5 * pull)) diagonal = pull;
  for (Index entry = first; entry < rows.entries(); ++entry) {
    place[rows.column[entry]] = kNone;
    rows.column[entry] = coarse_index[rows.column[entry]];
    rows.value[entry] /= -diagonal;
  }
}

}  // namespace

Coarsening ruge_stuben(const Couplings& couplings, const Execution& execution, double threshold) {
  const Index size = couplings.size();
  const Strength strength = find_strength(couplings, threshold, execution);
  Buffer<Role> role = choose_roles(strength, size);
  complete_roles(strength, role);

  Coarsening result;
  Buffer<Index> coarse_index(size, kNone);
  for (Index node = 0; node < size; ++node) {
    if (role[node] != Role::coarse) continue;
    coarse_index[node] = count_of(result.coarse_nodes);
    result.coarse_nodes.push_back(node);
  }
  std::vector<Buffer<Index>> places(execution.threads);
  result.interpolation =
      build_rows<double>(execution, size, [&](Rows<double>& rows, Index begin, Index end, int thread) {
        places[thread].resize(size, kNone);
        for (Index node = begin; node < end; ++node) {
          if (role[node] == Role::coarse) {
            rows.add(coarse_index[node], 1);
          } else {
            interpolate(couplings, strength, coarse_index, node, places[thread], rows);
          }
          rows.end_row();
        }
      });
  return result;
}

}  // namespace busbar::sparse
