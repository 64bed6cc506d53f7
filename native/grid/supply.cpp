#include "grid/supply.hpp"

#include <numeric>
#include <queue>

#include "grid/partition.hpp"

namespace busbar::grid {
namespace {

/// In rows of the whole network.
struct Supply {
  Index substation_bus = kNone;
  Index transformer = kNone;
  Index transformer_bus = kNone;
};

/// Dijkstra's search through one part.
class Tracer {
 public:
  Tracer(const Part& part, const Nameplates& nameplates)
      : part_(part),
        nameplates_(nameplates),
        start_(part.buses.size() + 1, 0),
        branch_(2 * part.branches.size()),
        level_(part.buses.size()),
        distance_pu_(part.buses.size(), kInfinity),
        supply_(part.buses.size(), Supply{}) {
    const Branches& branches = part.network.branches;
    for (Index row = 0; row < branches.count; ++row) ++start_[branches.from[row]], ++start_[branches.to[row]];
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    for (Index row = 0; row < branches.count; ++row) {
      branch_[--start_[branches.from[row]]] = row;
      branch_[--start_[branches.to[row]]] = row;
    }
    for (Index bus = 0; bus < count_of(level_); ++bus) level_[bus] = nameplates.level[part.buses[bus]];
  }

  /// As in a power flow, an island without a running reference is supplied by its largest generator.
  Buffer<Supply> run(const Execution& execution) && {
    const Generators& generators = part_.network.generators;
    std::vector<Index> others;
    for (Index row = 0; row < generators.count; ++row) {
      const BusType type = part_.network.buses.type[generators.bus[row]];
      if (generators.in_service[row] == 0 || type == BusType::isolated) continue;
      if (type == BusType::reference) {
        add_source(generators.bus[row]);
      } else {
        others.push_back(row);
      }
    }
    spread(execution);
    std::stable_sort(others.begin(), others.end(),
                     [&](Index a, Index b) { return generators.p_max_mw[a] > generators.p_max_mw[b]; });
    for (const Index row : others) {
      if (distance_pu_[generators.bus[row]] < kInfinity) continue;
      add_source(generators.bus[row]);
      spread(execution);
    }
    return std::move(supply_);
  }

 private:
  using Reached = std::pair<double, Index>;

  void add_source(Index bus) {
    supply_[bus].substation_bus = part_.buses[bus];
    frontier_.emplace(distance_pu_[bus] = 0, bus);
  }

  [[nodiscard]] Supply beyond(Index branch, Index near, Index far) const noexcept {
    const Branches& branches = part_.network.branches;
    const bool steps_down = level_[near] == VoltageLevel::higher && level_[far] == VoltageLevel::low;
    const bool is_marked = nameplates_.is_transformer[part_.branches[branch]] != 0 || branches.tap_ratio[branch] != 1;
    if (!steps_down && !is_marked) return supply_[near];
    if (level_[far] == VoltageLevel::higher) return {.substation_bus = part_.buses[far]};
    return {supply_[near].substation_bus, part_.branches[branch], part_.buses[far]};
  }

  void spread(const Execution& execution) {
    const Branches& branches = part_.network.branches;
    for (Index visits = 0; !frontier_.empty(); ++visits) {
      if (visits % 4096 == 0) execution.throw_if_cancelled();
      const auto [distance, first] = frontier_.top();
      frontier_.pop();
      if (distance > distance_pu_[first]) continue;
      // A chain is followed at once. Should a shorter way to it turn up, it is simply followed again.
      for (Index next = first; next != kNone;) {
        const Index bus = std::exchange(next, kNone);
        for (Index k = start_[bus]; k < start_[bus + 1]; ++k) {
          const Index branch = branch_[k];
          const Index other = branches.from[branch] + branches.to[branch] - bus;
          const double further = distance_pu_[bus] + magnitude({branches.r_pu[branch], branches.x_pu[branch]});
          if (!(further < distance_pu_[other])) continue;
          distance_pu_[other] = further;
          supply_[other] = beyond(branch, bus, other);
          if (start_[other + 1] - start_[other] <= 2 && next == kNone) {
            next = other;
          } else {
            frontier_.emplace(further, other);
          }
        }
      }
    }
  }

  const Part& part_;
  const Nameplates& nameplates_;
  /// The branches at each bus.
  Buffer<Index> start_, branch_;
  Buffer<VoltageLevel> level_;
  Buffer<double> distance_pu_;
  Buffer<Supply> supply_;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> frontier_;
};

}  // namespace

void trace_supply(const Network& network, const Nameplates& nameplates, const SupplyColumns& columns,
                  const Execution& execution) {
  Partition(network, execution).for_each(execution, [&](const Part& part, const Execution& own) {
    const Buffer<Supply> supply = Tracer(part, nameplates).run(own);
    for (Index row = 0; row < count_of(part.loads); ++row) {
      const Supply found = part.network.loads.in_service[row] != 0 ? supply[part.network.loads.bus[row]] : Supply{};
      columns.substation_bus[part.loads[row]] = found.substation_bus;
      columns.transformer[part.loads[row]] = found.transformer;
      columns.transformer_bus[part.loads[row]] = found.transformer_bus;
    }
  });
}

}  // namespace busbar::grid
