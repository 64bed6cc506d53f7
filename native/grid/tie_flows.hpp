// Flows on branches without impedance, which voltages cannot tell: they follow from the balance at each bus.
#pragma once
#include "grid/tables.hpp"

namespace busbar::grid {

/// The power through each of `grid.layout.ties` in MW and Mvar, given all else in `tables`. Ties in a loop share as
/// if their impedances were equal.
std::vector<Complex> tie_flows(const Grid& grid, const OperatingPoint& point, const Tables& tables,
                               const Execution& execution);

}  // namespace busbar::grid
