// The number types that every layer shares.
#pragma once
#include <complex>
#include <cstdint>
#include <limits>
#include <numbers>

namespace busbar {

/// Rows, nodes and matrix entries. 32 bits hold a national grid and halve the memory traffic of 64.
using Index = std::int32_t;
using Complex = std::complex<double>;

inline constexpr Index kNone = -1;
inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kPi = std::numbers::pi;

constexpr double to_radians(double degrees) noexcept { return degrees * (kPi / 180); }
constexpr double to_degrees(double radians) noexcept { return radians * (180 / kPi); }

template <class Container>
constexpr Index count_of(const Container& container) noexcept {
  return static_cast<Index>(container.size());
}

/// |z|^2 and |z| without the overflow guards of std::norm and std::abs, which cost ten times the arithmetic.
constexpr double squared(double value) noexcept { return value * value; }
constexpr double squared(Complex value) noexcept { return value.real() * value.real() + value.imag() * value.imag(); }
inline double magnitude(Complex value) noexcept { return std::sqrt(squared(value)); }

}  // namespace busbar
