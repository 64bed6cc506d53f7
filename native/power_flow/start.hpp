// Start values. Each function sets every node's voltage, with the set points in place.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// Puts held magnitudes and angles at their set points, and nodes without supply at 1 pu.
void apply_set_points(const grid::NodalSystem& system, Buffer<Complex>& voltage_pu);

/// Whether the network's angles come from a solution, as opposed to being all alike.
bool has_stored_angles(const grid::Network& network) noexcept;

/// The network's own voltages; where it has no angles, those of the flat start.
void stored_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu);

/// 1 pu at the angle of the island's reference, turned by the transformers' vector groups.
void flat_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu);

/// The voltages that drive the least current through the branches, given the set points, taps and phase shifts.
/// A flat start puts a large mismatch on every short branch beside a generator or a tap; this one does not.
void no_load_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu, const Execution& execution);

}  // namespace busbar::power_flow
