// The Jacobian of the power mismatch in polar coordinates, in 2x2 blocks on the admittance matrix's pattern.
//
// Rows are (P, Q) and unknowns (d angle, d|V| / |V|). With c + js = V_i conj(Y_ik V_k), block (i, k) is
//     [  s  c ]                                [ -Q  P ]
//     [ -c  s ],   and the diagonal block adds [  P  Q ]   of the computed power at i.
// A row whose unknown is held becomes an identity row. Its column may stay, because its unknown comes out as zero.
#pragma once
#include <span>

#include "grid/nodal_system.hpp"

namespace busbar::power_flow {

using JacobianWriter = sparse::BlockWriter<double, 2>;

/// `power_pu` is V conj(Y V) at the same voltages. Voltage-dependent loads are included.
void write_polar_jacobian(const grid::NodalSystem& system, std::span<const Complex> voltage_pu,
                          std::span<const Complex> power_pu, JacobianWriter jacobian, const Execution& execution);

}  // namespace busbar::power_flow
