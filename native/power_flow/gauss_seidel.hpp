// Each node in turn takes the voltage that balances its current, given its neighbours'.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

/// One sweep towards the injections `power_pu`, over the nodes of kind `last_moved` and below.
void gauss_seidel_sweep(const grid::NodalSystem& system, std::span<const Complex> power_pu, grid::NodeKind last_moved,
                        double relaxation, std::span<Complex> voltage_pu) noexcept;

std::unique_ptr<Method> make_gauss_seidel(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
