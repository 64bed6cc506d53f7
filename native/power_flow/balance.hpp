// The exact power balance at every node. Each method's answer is judged here, so a tolerance means one thing.
#pragma once
#include <span>
#include <vector>

#include "grid/nodal_system.hpp"

namespace busbar::power_flow {

/// The unknowns of a power flow.
struct State {
  Buffer<Complex> voltage_pu;
  /// The power that each island's generators share. Empty unless the slack is distributed.
  std::vector<double> shared_slack_pu;
};

struct Misfit {
  /// The largest active or reactive mismatch. Infinite if any is NaN, so a diverged state passes no test.
  double largest_pu = 0;
  double squared_norm = 0;
};

/// The mismatch that rounding alone can leave at a node: its currents cancel, and each is known to one part in 2^52.
double rounding_floor(const grid::NodalSystem& system, Index node) noexcept;

class Balance {
 public:
  /// Allocates only when the system grows.
  Misfit evaluate(const grid::NodalSystem& system, const State& state, const Execution& execution);

  /// Whether the last evaluation is within the tolerance, or at nodes where rounding forbids that, within rounding.
  [[nodiscard]] bool is_within(const grid::NodalSystem& system, double tolerance_pu) const noexcept;

  [[nodiscard]] const Misfit& misfit() const noexcept { return misfit_; }
  /// V conj(Y V), by node.
  [[nodiscard]] std::span<const Complex> power_pu() const noexcept { return power_pu_; }
  /// Computed less scheduled power: the mismatch where the power is given, else what the node's sources must add.
  [[nodiscard]] Complex surplus_pu(Index node) const noexcept { return power_pu_[node] - schedule_pu_[node]; }
  /// The surplus where the power is given, else zero.
  [[nodiscard]] Complex mismatch_pu(Index node, grid::NodeKind kind) const noexcept {
    const Complex surplus = surplus_pu(node);
    return {surplus.real() * kIsGiven[static_cast<int>(kind)][0], surplus.imag() * kIsGiven[static_cast<int>(kind)][1]};
  }
  /// With a distributed slack: the active surplus of each island's references, which must vanish too.
  [[nodiscard]] std::span<const double> island_mismatch_pu() const noexcept { return island_mismatch_pu_; }

 private:
  /// For each kind of node, whether P and Q are given. Kinds come in no order, so a branch on them would mispredict.
  static constexpr std::array<std::array<double, 2>, 4> kIsGiven{{{1, 1}, {1, 0}, {0, 0}, {0, 0}}};

  void update_schedule(const grid::NodalSystem& system, const State& state);

  Misfit misfit_;
  Buffer<Complex> power_pu_;
  /// The system's own injections, or `varying_schedule_pu_`.
  std::span<const Complex> schedule_pu_;
  Buffer<Complex> varying_schedule_pu_;
  std::vector<double> island_mismatch_pu_;
};

}  // namespace busbar::power_flow
