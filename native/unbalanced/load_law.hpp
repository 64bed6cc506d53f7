// How a load's or generator's power follows the voltage across it, OpenDSS's rules outside its band included.
#pragma once
#include <cmath>

#include "runtime/lanes.hpp"

namespace busbar::unbalanced {

/// The share of its nominal P (real parts) and Q (imaginary parts) that a device takes at a voltage of u pu:
///     u <= low   u^2
///     u <= min   below_square u^2 + below_linear u
///     u <= max   impedance u^2 + current u + power u^exponent
///     else       above_square u^2
/// Above `low`, a `dropout` voltage scales all of it by a steep logistic step.
struct LoadLaw {
  double low_pu = 0, min_pu = 0, max_pu = kInfinity, dropout_pu = 0;
  Complex below_square, below_linear, impedance, current, power{1, 1}, exponent, above_square;

  /// Whether `share` of lanes serves, or each lane needs `at`.
  [[nodiscard]] bool is_polynomial() const noexcept { return exponent == Complex() && dropout_pu == 0; }

  template <class Real>
  [[nodiscard]] ComplexOf<Real> polynomial_share(const Real& u) const noexcept {
    const auto part = [&](double below_2, double below_1, double z, double i, double p, double above_2) {
      const Real inside = if_greater(u, Real(max_pu), above_2 * u * u, (z * u + i) * u + p);
      return if_greater(u, Real(min_pu), inside, if_greater(u, Real(low_pu), (below_2 * u + below_1) * u, u * u));
    };
    return {part(below_square.real(), below_linear.real(), impedance.real(), current.real(), power.real(),
                 above_square.real()),
            part(below_square.imag(), below_linear.imag(), impedance.imag(), current.imag(), power.imag(),
                 above_square.imag())};
  }

  struct Point {
    Complex share;
    /// d share / du
    Complex slope;
  };

  [[nodiscard]] Point at(double u) const noexcept;
};

}  // namespace busbar::unbalanced
