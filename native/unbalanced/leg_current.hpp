// The current that one leg of a device draws, for one scenario or for lanes, and its derivatives.
#pragma once
#include "unbalanced/system.hpp"

namespace busbar::unbalanced {

template <int Count>
Lanes<Count> square_root(const Lanes<Count>& value) noexcept {
  Lanes<Count> root;
#pragma omp simd
  for (int lane = 0; lane < Count; ++lane) root.values[lane] = std::sqrt(value.values[lane]);
  return root;
}
inline double square_root(double value) noexcept { return std::sqrt(value); }

/// Keeps a division by |U|^2 finite where the voltage is zero.
inline constexpr double kLeastSquaredKv = 1e-200;

/// Beyond what Y draws for it. `power_mva` is the whole device's at 1 pu, and `voltage_kv` lies across the leg.
template <class Real>
ComplexOf<Real> leg_current_ka(const Leg& leg, const LoadLaw& law, const ComplexOf<Real>& power_mva,
                               const ComplexOf<Real>& voltage_kv) noexcept {
  const Real square = squared(voltage_kv) + kLeastSquaredKv;
  const Real u = square_root(square) * leg.per_kv;
  ComplexOf<Real> share = law.polynomial_share(u);
  if (!law.is_polynomial()) {
    if constexpr (std::is_same_v<Real, double>) {
      share = law.at(u).share;
    } else {
      for (int lane = 0; lane < static_cast<int>(sizeof u / sizeof(double)); ++lane)
        share.set(lane, law.at(u[lane]).share);
    }
  }
  const Real scale = leg.share / square;
  const ComplexOf<Real> admittance_s(power_mva.real() * share.real() * scale - leg.in_matrix_s.real(),
                                     -(power_mva.imag() * share.imag() * scale) - leg.in_matrix_s.imag());
  return admittance_s * voltage_kv;
}

/// A map of the complex plane that is linear over the reals: dI = direct dU + conjugate conj(dU).
struct Wirtinger {
  Complex direct, conjugate;

  Complex operator()(Complex change) const noexcept { return direct * change + conjugate * conj(change); }
};

inline Wirtinger leg_derivative_s(const Leg& leg, const LoadLaw& law, Complex power_mva, Complex voltage_kv) noexcept {
  // I = conj(S(u)) / conj(U), and du = (conj(U) dU + U conj(dU)) u / (2 |U|^2).
  const double square = squared(voltage_kv) + kLeastSquaredKv;
  const double u = std::sqrt(square) * leg.per_kv;
  const LoadLaw::Point point = law.at(u);
  const auto drawn = [&](Complex share) {
    return Complex(power_mva.real() * share.real(), -power_mva.imag() * share.imag()) * (leg.share / square);
  };
  const Complex direct = drawn(point.slope) * (u / 2);
  return {direct - leg.in_matrix_s, (direct - drawn(point.share)) * (voltage_kv * voltage_kv / square)};
}

}  // namespace busbar::unbalanced
