// Run-time choice of vector instructions. A kernel is written once and compiled for every path.
#pragma once
#include <cstdint>
#include <string_view>
#include <type_traits>
#include <vector>

namespace busbar {

enum class CpuPath : std::uint8_t { baseline, avx2, avx512 };

/// The paths that this machine can run, narrowest first.
std::vector<CpuPath> available_cpu_paths();
CpuPath widest_cpu_path() noexcept;
std::string_view name_of(CpuPath path) noexcept;

/// Doubles in one vector register.
constexpr int lane_count(CpuPath path) noexcept { return 2 << static_cast<int>(path); }

template <int Count>
using Width = std::integral_constant<int, Count>;

namespace detail {

// `flatten` inlines the whole kernel, so all of it is compiled for the target. What cannot be inlined (a virtual call,
// a function of another file) stays baseline code, so no wide instruction can leak into a shared function.
template <class Kernel>
[[gnu::flatten]] auto run_baseline(Kernel& kernel) {
  return kernel(Width<2>{});
}

#ifdef __x86_64__
template <class Kernel>
[[gnu::flatten, gnu::target("avx2,fma")]] auto run_avx2(Kernel& kernel) {
  return kernel(Width<4>{});
}

template <class Kernel>
[[gnu::flatten, gnu::target("avx512f,avx512dq,avx512vl,avx2,fma")]] auto run_avx512(Kernel& kernel) {
  return kernel(Width<8>{});
}
#endif

}  // namespace detail

/// Calls `kernel(Width<N>{})`, compiled for `path`, whose registers hold N doubles.
/// Keep kernels small: all that they call is inlined, once for each path. Open parallel regions outside them.
/// A kernel must not return Lanes, or anything that holds them: the paths differ in how they pass and align them.
template <class Kernel>
auto dispatch([[maybe_unused]] CpuPath path, Kernel kernel) {
#ifdef __x86_64__
  if (path == CpuPath::avx512) return detail::run_avx512(kernel);
  if (path == CpuPath::avx2) return detail::run_avx2(kernel);
#endif
  return detail::run_baseline(kernel);
}

/// Calls `kernel()`, compiled for the path that has `Count` lanes. The caller has checked that the machine runs it.
template <int Count, class Kernel>
auto dispatch_width(Kernel kernel) {
  auto ignoring_width = [&](auto /*width*/) { return kernel(); };
#ifdef __x86_64__
  if constexpr (Count == 8) {
    return detail::run_avx512(ignoring_width);
  } else if constexpr (Count == 4) {
    return detail::run_avx2(ignoring_width);
  } else
#endif
  {
    return detail::run_baseline(ignoring_width);
  }
}

/// Calls `kernel()` for work on one scenario, which gains from fused multiply-adds but not from the widest registers.
template <class Kernel>
auto dispatch_scalar(CpuPath path, Kernel kernel) {
  return path == CpuPath::baseline ? dispatch_width<2>(kernel) : dispatch_width<4>(kernel);
}

}  // namespace busbar
