// Decides what each node is given: its kind, its scheduled power and its set points. The rules for islands,
// references and idle generators in docs/power-flow.md are carried out here.
#pragma once
#include <vector>

#include "grid/layout.hpp"
#include "grid/nodal_system.hpp"
#include "grid/notes.hpp"

namespace busbar::grid {

/// A generator, or one end of a DC line.
struct Source {
  Index bus = kNone;
  /// Out of service, or without supply, it stays false and the rest stays zero.
  bool running = false;
  /// The regulator that the source serves, or kNone if its reactive power is fixed.
  Index regulator = kNone;
  /// Whether it takes up the active power that its reference node must supply.
  bool is_slack = false;
  double slack_weight = 0;
  Complex power_pu;
  double q_min_pu = 0;
  double q_max_pu = 0;
};

struct Schedule {
  /// The generators by row, then the from and to end of each DC line.
  std::vector<Source> sources;
  /// The demand, at 1 pu, of loads without supply.
  double lost_load_mw = 0;
  Notes notes;
};

constexpr Index dc_source(const Network& network, Index line, int end) noexcept {
  return network.generators.count + 2 * line + end;
}

/// A load's demand in MW and Mvar at a voltage of `vm_pu`.
Complex load_demand(const Loads& loads, Index row, double vm_pu) noexcept;

/// Fills everything in `system` but its structure, admittance and islands, which it reads.
Schedule make_schedule(const Network& network, const Layout& layout, NodalSystem& system);

}  // namespace busbar::grid
