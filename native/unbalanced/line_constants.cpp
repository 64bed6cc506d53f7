#include "unbalanced/line_constants.hpp"

#include <cmath>

namespace busbar::unbalanced {
namespace {

// To the digits that OpenDSS uses, so that its files give its answers.
constexpr double kMu0 = 12.56637e-7;
constexpr double kEpsilon0 = 8.854e-12;
constexpr Complex kJ(0, 1);

/// I0(z) / I1(z), by their series.
Complex bessel_ratio(Complex z) noexcept {
  if (!(std::abs(z) <= 35)) return 1;
  Complex term = 1;
  Complex order_0 = 1;
  Complex order_1 = 1;
  for (double k = 1; k < 80; ++k) {
    term *= z * z / (4 * k * k);
    order_0 += term;
    order_1 += term / (k + 1);
  }
  return order_0 / (order_1 * z / 2.0);
}

double wire_resistance(const Geometry& geometry, const Conductor& wire) noexcept {
  if (geometry.earth != EarthModel::deri || wire.dc_ohm_per_m == 0) return wire.ac_ohm_per_m;
  const Complex argument = Complex(1, 1) * std::sqrt(geometry.frequency_hz * kMu0 / wire.dc_ohm_per_m);
  return (0.5 * wire.dc_ohm_per_m * argument * bessel_ratio(argument)).real();
}

/// Carson's P + jQ, with Q taken relative to a distance of one metre.
Complex carson_series(double depth_m, double across_m, double frequency_per_resistivity) noexcept {
  const double image_m = std::hypot(depth_m, across_m);
  const double angle = std::atan2(across_m, depth_m);
  const double m = 2.8099e-3 * image_m * std::sqrt(frequency_per_resistivity);
  const double b1 = 1 / (3 * std::numbers::sqrt2);
  const double b2 = 1.0 / 16;
  const auto wave = [&](int order) { return std::pow(m, order) * std::cos(order * angle); };
  const auto logarithmic = [&](int order, double constant) {
    return (constant - std::log(m)) * wave(order) + std::pow(m, order) * angle * std::sin(order * angle);
  };
  const double p =
      kPi / 8 - b1 * wave(1) + b2 * logarithmic(2, 1.3659315) + b1 / 15 * wave(3) - b2 / 24 * kPi / 4 * wave(4);
  const double q = 0.5 * std::log(1.85138 * image_m / m) + b1 * wave(1) - b2 * kPi / 4 * wave(2) + b1 / 15 * wave(3) -
                   b2 / 24 * logarithmic(4, 1.3659315 + 1.0 / 4 + 1.0 / 6);
  return {p, q};
}

/// The earth's part of the impedance between two wires, over j omega mu0 / (2 pi).
Complex earth_return(const Geometry& geometry, const Conductor& a, const Conductor& b) noexcept {
  const double depth_m = std::abs(a.height_m) + std::abs(b.height_m);
  const double across_m = std::abs(a.x_m - b.x_m);
  const double ratio = geometry.frequency_hz / geometry.earth_ohm_m;
  switch (geometry.earth) {
    case EarthModel::carson:
      return {std::log(658.5 / std::sqrt(ratio)), -kPi / 4};
    case EarthModel::full_carson:
      return -2.0 * kJ * carson_series(depth_m, across_m, ratio);
    case EarthModel::conductor:
      return std::log(std::hypot(depth_m, across_m));
    default:
      const Complex image_m = depth_m + 2.0 / std::sqrt(kJ * 2.0 * kPi * kMu0 * ratio);
      return 0.5 * std::log(image_m * image_m + squared(across_m));
  }
}

struct Path {
  const Conductor* conductor;
  bool is_screen;
};

double spacing_m(const Conductor& a, const Conductor& b) noexcept {
  return std::hypot(a.x_m - b.x_m, a.height_m - b.height_m);
}

/// The geometric mean distance between two paths, or of one from itself.
double mean_distance_m(Path a, Path b) noexcept {
  const Screen& screen = (a.is_screen ? a : b).conductor->screen;
  if (a.conductor == b.conductor) {
    if (a.is_screen != b.is_screen) return screen.radius_m;
    return a.is_screen ? screen.gmr_m : a.conductor->gmr_m;
  }
  const double distance_m = spacing_m(*a.conductor, *b.conductor);
  if (a.is_screen == b.is_screen || screen.strands == 0) return distance_m;
  return distance_m * std::pow(1 - std::pow(screen.radius_m / distance_m, screen.strands), 1 / screen.strands);
}

/// A screen shields its core. Without screens, by the potential coefficients of the wires and their images.
void add_capacitance(const std::vector<Conductor>& wires, bool has_screens, RealMatrix& farad_per_m) {
  const Index count = count_of(wires);
  RealMatrix potential(count, count);
  for (Index i = 0; i < count; ++i) {
    farad_per_m(i, i) = wires[i].screen.farad_per_m;
    for (Index j = 0; j < count; ++j) {
      const double image_m = std::hypot(wires[i].x_m - wires[j].x_m, wires[i].height_m + wires[j].height_m);
      potential(i, j) = std::log(image_m / (i == j ? wires[i].radius_m : spacing_m(wires[i], wires[j])));
    }
  }
  if (!has_screens) farad_per_m.add(inverse(potential), 2 * kPi * kEpsilon0);
}

}  // namespace

LineConstants line_constants(const Geometry& geometry) {
  std::vector<Path> paths;
  for (const Conductor& conductor : geometry.conductors) paths.push_back({&conductor, false});
  for (const Conductor& conductor : geometry.conductors) {
    if (conductor.screen.radius_m > 0) paths.push_back({&conductor, true});
  }
  const Index count = count_of(paths);
  const Index size = count + static_cast<Index>(geometry.earth == EarthModel::conductor);
  const Complex per_log = kJ * geometry.frequency_hz * kMu0;
  LineConstants result{ComplexMatrix(size, size), RealMatrix(size, size)};
  for (Index i = 0; i < count; ++i) {
    const Conductor& own = *paths[i].conductor;
    for (Index j = 0; j < count; ++j) {
      const Complex earth = earth_return(geometry, own, *paths[j].conductor);
      result.ohm_per_m(i, j) = per_log * (earth - std::log(mean_distance_m(paths[i], paths[j])));
    }
    result.ohm_per_m(i, i) += paths[i].is_screen ? own.screen.ohm_per_m : wire_resistance(geometry, own);
    if (size == count) continue;
    const double depth_m = std::sqrt(geometry.earth_ohm_m / geometry.frequency_hz);
    result.ohm_per_m(i, count) = result.ohm_per_m(count, i) =
        0.5 * per_log * std::log(std::abs(own.height_m) / depth_m);
  }
  if (size > count) result.ohm_per_m(count, count) = per_log * Complex(std::log(2 / 5.6198e-3) - 0.0772, -kPi / 4);
  add_capacitance(geometry.conductors, count > count_of(geometry.conductors), result.farad_per_m);
  return result;
}

}  // namespace busbar::unbalanced
