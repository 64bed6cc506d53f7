#include "unbalanced/neutral_model.hpp"

#include <cmath>

namespace busbar::unbalanced {

ReducedLine reduce_earthed_line(const ComplexMatrix& impedance_ohm, double rods_ohm) {
  constexpr Index kNeutral = 3;
  constexpr Index kGround = 4;
  const ComplexMatrix& z = impedance_ohm;
  const Complex earth_loop = z(kGround, kGround) - z(kGround, kNeutral) - z(kNeutral, kGround) + z(kNeutral, kNeutral);

  ComplexMatrix currents(5, 3);
  ComplexMatrix to_neutral(3, 5);
  ComplexMatrix earth_share(1, 3);
  for (Index phase = 0; phase < 3; ++phase) {
    const Complex drive = z(kGround, phase) - z(kGround, kNeutral) - z(kNeutral, phase) + z(kNeutral, kNeutral);
    earth_share(0, phase) = currents(kGround, phase) = std::isinf(rods_ohm) ? 0 : -drive / (earth_loop + rods_ohm);
    currents(phase, phase) = 1;
    currents(kNeutral, phase) = -1.0 - earth_share(0, phase);
    to_neutral(phase, phase) = 1;
    to_neutral(phase, kNeutral) = -1;
  }
  const ComplexMatrix drop = z * currents;
  return {to_neutral * drop, drop, earth_share};
}

}  // namespace busbar::unbalanced
