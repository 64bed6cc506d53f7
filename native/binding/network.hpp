// Copies a packed network (src/addon/pack.ts) into native columns, so that JavaScript may edit it during a solve.
#pragma once
#include "binding/fields.hpp"
#include "grid/grid.hpp"

namespace busbar::binding {

/// Returns how far `network` differs from what it held. If it throws, `network` must be read again before use.
grid::Change read_network(const Fields& packed, grid::Network& network);

}  // namespace busbar::binding
