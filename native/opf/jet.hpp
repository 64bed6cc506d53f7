// A function of one node's two coordinates, with its first and second derivatives. Polar and Cartesian forms differ
// only in the jet of the voltage itself; the chain rule does the rest.
#pragma once
#include <array>

#include "runtime/types.hpp"

namespace busbar::opf {

struct Jet {
  Complex value{};
  std::array<Complex, 2> first{};
  /// By (0, 0), (0, 1) and (1, 1).
  std::array<Complex, 3> second{};

  /// V = m e^(j angle) by (angle, m), from the unit phasor.
  static Jet polar(Complex unit, double magnitude) noexcept {
    const Complex turned(-unit.imag(), unit.real());
    return {unit * magnitude, {turned * magnitude, unit}, {-unit * magnitude, turned, 0}};
  }

  /// V = (u + j w) frame by (w, u), an order in which the coordinates act as the polar ones do near the frame.
  static Jet cartesian(Complex frame, double w, double u) noexcept {
    return {frame * Complex(u, w), {Complex(-frame.imag(), frame.real()), frame}, {}};
  }

  /// g(this), given g and its two derivatives at the value.
  [[nodiscard]] Jet through(Complex g, Complex slope, Complex bend) const noexcept {
    const auto [a, b] = first;
    return {g,
            {slope * a, slope * b},
            {slope * second[0] + bend * a * a, slope * second[1] + bend * a * b, slope * second[2] + bend * b * b}};
  }

  template <class Map>
  [[nodiscard]] Jet each(Map map) const noexcept {
    return {map(value), {map(first[0]), map(first[1])}, {map(second[0]), map(second[1]), map(second[2])}};
  }

  [[nodiscard]] Jet inverse() const noexcept {
    const Complex w = conj(value) / squared(value);
    return through(w, -w * w, 2.0 * w * w * w);
  }

  /// |V|^exponent
  [[nodiscard]] Jet magnitude_to(double exponent) const noexcept {
    const double square = squared(value), half = exponent / 2;
    const double power = exponent == 1 ? std::sqrt(square) : std::pow(square, half);
    return (*this * conj(*this)).through(power, half * power / square, half * (half - 1) * power / square / square);
  }

  /// The argument, which the caller knows to be `angle`.
  [[nodiscard]] Jet argument(double angle) const noexcept {
    const Complex w = conj(value) / squared(value);
    return through({0, angle}, w, -w * w).each([](Complex z) { return Complex(z.imag()); });
  }

  friend Jet conj(const Jet& a) noexcept {
    return a.each([](Complex z) { return std::conj(z); });
  }
  friend Jet operator*(const Jet& a, Complex factor) noexcept {
    return a.each([=](Complex z) { return z * factor; });
  }
  friend Jet operator+(const Jet& a, const Jet& b) noexcept {
    return {a.value + b.value,
            {a.first[0] + b.first[0], a.first[1] + b.first[1]},
            {a.second[0] + b.second[0], a.second[1] + b.second[1], a.second[2] + b.second[2]}};
  }
  friend Jet operator*(const Jet& a, const Jet& b) noexcept {
    const auto outer = [&](int k) { return a.second[k] * b.value + a.value * b.second[k]; };
    return {a.value * b.value,
            {a.first[0] * b.value + a.value * b.first[0], a.first[1] * b.value + a.value * b.first[1]},
            {outer(0) + 2.0 * a.first[0] * b.first[0], outer(1) + a.first[0] * b.first[1] + a.first[1] * b.first[0],
             outer(2) + 2.0 * a.first[1] * b.first[1]}};
  }
};

}  // namespace busbar::opf
