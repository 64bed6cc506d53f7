// e^(j angle) and its inverse in plain arithmetic, so that they inline and run on lanes, as the C library's do not.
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

/// atan2(y, x), to a few units of rounding.
template <class Real>
Real angle_of(const Real& x, const Real& y) noexcept {
  const Real zero = 0.0;
  const Real run = if_greater(zero, x, -x, x);
  const Real rise = if_greater(zero, y, -y, y);
  const Real small = if_greater(rise, run, run, rise);
  const Real large = if_greater(rise, run, rise, run) + std::numeric_limits<double>::min();

  // Turning back by the nearest of 0, pi/8 and pi/4 leaves a tangent below 0.2, where 11 terms of the series suffice.
  const Real lower_split = 0.198912367379658 * large;
  const Real upper_split = 0.668178637919299 * large;
  const auto nearest = [&](double middle, double upper) {
    return if_greater(small, upper_split, Real(upper), if_greater(small, lower_split, Real(middle), zero));
  };
  const Real back = nearest(std::numbers::sqrt2 - 1, 1);
  const Real t = (small - back * large) / (large + back * small);
  const Real tt = t * t;
  Real series = 1.0 / 21;
  for (const double term :
       {-1.0 / 19, 1.0 / 17, -1.0 / 15, 1.0 / 13, -1.0 / 11, 1.0 / 9, -1.0 / 7, 0.2, -1.0 / 3, 1.0}) {
    series = series * tt + term;
  }

  Real angle = nearest(kPi / 8, kPi / 4) + t * series;
  angle = if_greater(rise, run, kPi / 2 - angle, angle);
  angle = if_greater(zero, x, kPi - angle, angle);
  return if_greater(zero, y, -angle, angle);
}

}  // namespace busbar
