// Traces each load back to the substation and the distribution transformer that supply it.
#pragma once
#include <span>

#include "grid/network.hpp"
#include "runtime/execution.hpp"

namespace busbar::grid {

/// `low` is up to 1 kV. In the order of the levels in src/analyses/voltage-report/voltage-report.ts.
enum class VoltageLevel : std::uint8_t { unknown, low, higher };

/// What tracing needs and a power flow does not.
struct Nameplates {
  Column<VoltageLevel> level;
  Flags is_transformer;
};

/// The caller's memory, by load. kNone where there is none, or no supply.
struct SupplyColumns {
  /// The secondary bus of the last transformer that feeds a level above `low`, or else the source's bus.
  std::span<Index> substation_bus;
  /// The last transformer that feeds any other level, and its secondary bus.
  std::span<Index> transformer, transformer_bus;
};

/// Follows the path of least impedance from a reference, which in a radial grid is the only one.
void trace_supply(const Network& network, const Nameplates& nameplates, const SupplyColumns& columns,
                  const Execution& execution);

}  // namespace busbar::grid
