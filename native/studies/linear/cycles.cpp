#include "studies/linear/cycles.hpp"

#include "studies/bridges.hpp"

namespace busbar::studies {
namespace {

// Each branch outside the tree closes the shortest cycle among the tree and the branches taken before it. That keeps
// the cycles independent, and they overlap far less than those that follow the tree alone.
class BasisBuilder {
 public:
  explicit BasisBuilder(const grid::Network& network)
      : network_(network),
        graph_(network),
        is_taken_(network.branches.count),
        is_reached_(network.buses.count),
        arrival_(network.buses.count, Link{kNone, kNone}) {}

  CycleBasis build(std::span<const Index> roots) && {
    for (const Index root : roots) reach(root);
    for (std::size_t next = 0; next < order_.size(); ++next) {
      const Index bus = order_[next];
      for (const Link link : graph_.links(bus)) {
        if (!is_reached_[link.bus]) attach(bus, link), reach(link.bus);
      }
    }
    for (const bool ties_only : {true, false}) {
      // From the roots outwards, so that earlier cycles shorten later ones.
      for (const Index bus : order_) {
        for (const Link link : graph_.links(bus)) {
          if (!is_taken_[link.branch] && is_tie(link.branch) == ties_only) close_cycle(link.branch, ties_only);
        }
      }
    }
    return std::move(basis_);
  }

 private:
  [[nodiscard]] bool is_tie(Index branch) const noexcept { return grid::is_tie(network_, branch, grid::Physics::dc); }
  [[nodiscard]] SignedBranch leaving(Index bus, Index branch) const noexcept {
    return {branch, network_.branches.from[branch] == bus ? 1.0 : -1.0};
  }

  void attach(Index parent, Link link) {
    is_taken_[link.branch] = true;
    basis_.tree.push_back({link.bus, parent, leaving(link.bus, link.branch)});
  }

  /// Takes all that is tied to the bus along with it.
  void reach(Index first) {
    is_reached_[first] = true;
    order_.push_back(first);
    for (std::size_t next = order_.size() - 1; next < order_.size(); ++next) {
      const Index bus = order_[next];
      for (const Link link : graph_.links(bus)) {
        if (is_reached_[link.bus] || !is_tie(link.branch)) continue;
        is_reached_[link.bus] = true;
        attach(bus, link);
        order_.push_back(link.bus);
      }
    }
  }

  void close_cycle(Index branch, bool ties_only) {
    const Index start = network_.branches.to[branch];
    const Index goal = network_.branches.from[branch];
    queue_ = {start};
    arrival_[start] = {branch, goal};
    for (std::size_t next = 0; arrival_[goal].branch == kNone; ++next) {
      const Index bus = queue_.at(next);
      for (const Link link : graph_.links(bus)) {
        if (!is_taken_[link.branch] || arrival_[link.bus].branch != kNone || (ties_only && !is_tie(link.branch)))
          continue;
        arrival_[link.bus] = {link.branch, bus};
        queue_.push_back(link.bus);
      }
    }
    std::vector<SignedBranch>& cycle = basis_.cycles.emplace_back(1, SignedBranch{branch, 1});
    for (Index bus = goal; bus != start; bus = arrival_[bus].bus) {
      cycle.push_back(leaving(arrival_[bus].bus, arrival_[bus].branch));
    }
    for (const Index bus : queue_) arrival_[bus].branch = kNone;
    is_taken_[branch] = true;
  }

  const grid::Network& network_;
  BusGraph graph_;
  std::vector<bool> is_taken_, is_reached_;
  std::vector<Index> order_, queue_;
  /// In a search: the branch by which each bus was found, and the bus before it.
  std::vector<Link> arrival_;
  CycleBasis basis_;
};

}  // namespace

CycleBasis CycleBasis::of(const grid::Network& network, std::span<const Index> roots) {
  return BasisBuilder(network).build(roots);
}

}  // namespace busbar::studies
