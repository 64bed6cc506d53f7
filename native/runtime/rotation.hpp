// e^(j angle) in plain arithmetic, so that it inlines and runs on lanes, which the C library's sincos does not.
#pragma once
#include "runtime/lanes.hpp"

namespace busbar {

/// Exact to a few units of rounding for angles of a few turns; beyond, the error grows with the angle's own rounding.
template <class Real>
ComplexOf<Real> rotation(const Real& angle_rad) noexcept {
  constexpr double kRounder = 6755399441055744.0;  // adding and removing 1.5 * 2^52 rounds to a whole number
  const Real turns = (angle_rad * (0.5 / kPi) + kRounder) - kRounder;
  const Real x = (angle_rad - turns * (2 * kPi)) * 0.25;

  // Taylor series on |x| <= pi/4, where the first term left out is below 1e-16.
  const Real xx = x * x;
  Real sine = -1.0 / 1307674368000;
  for (const double term : {1.0 / 6227020800, -1.0 / 39916800, 1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6, 1.0}) {
    sine = sine * xx + term;
  }
  sine *= x;
  Real cosine = 1.0 / 20922789888000;
  for (const double term :
       {-1.0 / 87178291200, 1.0 / 479001600, -1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -0.5, 1.0}) {
    cosine = cosine * xx + term;
  }

  // Doubling the angle twice undoes the quarter.
  const Real half_sine = 2.0 * sine * cosine;
  const Real half_cosine = 1.0 - 2.0 * sine * sine;
  return {1.0 - 2.0 * half_sine * half_sine, 2.0 * half_sine * half_cosine};
}

}  // namespace busbar
