// The network that a batch's scenarios depart from, lowered and solved once. Read-only, so threads share it.
#pragma once
#include "power_flow/method.hpp"
#include "studies/batch/scenario.hpp"

namespace busbar::studies {

/// How much of a grid hangs together.
struct Reach {
  Index supplied_islands = 0;
  Index unsupplied_buses = 0;

  static Reach of(const grid::Layout& layout, const grid::NodalSystem& system);
  [[nodiscard]] Status status_after(const Reach& base) const noexcept {
    const bool is_cut = supplied_islands > base.supplied_islands || unsupplied_buses > base.unsupplied_buses;
    return is_cut ? Status::islanded : Status::solved;
  }
};

/// How a node's mismatch counts.
struct NodeRule {
  /// 1 where the power is given, else 0.
  double has_p, has_q;
  /// One over the square of the accepted mismatch: the tolerance, or the rounding floor where that is higher.
  double weight;
};

struct BaseCase {
  BaseCase(grid::Network given, const power_flow::Settings& chosen, const Execution& execution);
  BaseCase(const BaseCase&) = delete;
  BaseCase& operator=(const BaseCase&) = delete;

  /// Whether a solution needs no second opinion: no voltage far down, and no branch turned past 90 degrees.
  [[nodiscard]] bool is_operable(std::span<const Complex> voltage_pu, std::span<const Index> open_branches) const;
  [[nodiscard]] double voltage_tolerance_pu() const noexcept { return std::max(settings.tolerance_pu, 1e-10); }

  grid::Network network;
  power_flow::Settings settings;
  grid::Grid grid;
  Reach reach;
  /// The solution without reactive limits, or else the no-load start. Zero at nodes without supply.
  power_flow::State state;
  bool is_solved = false;
  Buffer<NodeRule> rules;

 private:
  double doubted_below_pu_ = 0.8;
};

/// The same call on one thread and unobserved, for work inside a parallel loop.
inline Execution alone(const Execution& execution) {
  return {.threads = 1, .cpu = execution.cpu, .cancelled = execution.cancelled, .on_progress = {}};
}

}  // namespace busbar::studies
