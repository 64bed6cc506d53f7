#include "unbalanced/load_law.hpp"

namespace busbar::unbalanced {
namespace {

constexpr double kDropoutSteepness = 1000;

LoadLaw::Point quadratic(Complex square, Complex linear, double u) noexcept {
  return {(square * u + linear) * u, 2.0 * square * u + linear};
}

}  // namespace

LoadLaw::Point LoadLaw::at(double u) const noexcept {
  if (u <= low_pu && u <= min_pu) return quadratic({1, 1}, 0, u);
  Point point = u <= min_pu ? quadratic(below_square, below_linear, u) : quadratic(above_square, 0, u);
  if (u > min_pu && u <= max_pu) {
    const Complex rest(power.real() * std::pow(u, exponent.real()), power.imag() * std::pow(u, exponent.imag()));
    point = quadratic(impedance, current, u);
    point.share += rest;
    point.slope += Complex(rest.real() * exponent.real(), rest.imag() * exponent.imag()) / u;
  }
  if (dropout_pu == 0) return point;
  const double on = 1 / (1 + std::exp(-kDropoutSteepness * (u - dropout_pu)));
  return {point.share * on, (point.slope + point.share * kDropoutSteepness * (1 - on)) * on};
}

}  // namespace busbar::unbalanced
