// The fixed-point power flow of Chen and Simpson-Porco, Algorithm 1. Its unknowns are the magnitudes and, on each edge,
// psi = sin(angle across it). With U the magnitudes, Uo those at no load, h = (U_i / Uo_i) (U_j / Uo_j), and M the
// active power that h psi puts on each node, an iteration is
//     1. U += (-B)^-1 (dQ / U) at the PQ nodes, which is equation 14 in residual form;
//     2. one Newton step towards angles that add up to zero round each loop, within the null space of M;
//     3. the least change of h psi that balances the active power, by the pseudo-inverse of M.
// Neither a cycle basis nor that null space is formed: step 2 is one solve on the nodes.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_fixed_point(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
