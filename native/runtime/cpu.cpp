#include "runtime/cpu.hpp"

namespace busbar {

CpuPath widest_cpu_path() noexcept {
#ifdef __x86_64__
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return CpuPath::baseline;
  const bool has_avx512 =
      __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
  return has_avx512 ? CpuPath::avx512 : CpuPath::avx2;
#else
  return CpuPath::baseline;
#endif
}

std::vector<CpuPath> available_cpu_paths() {
  std::vector<CpuPath> paths;
  for (const CpuPath path : {CpuPath::baseline, CpuPath::avx2, CpuPath::avx512}) {
    if (path <= widest_cpu_path()) paths.push_back(path);
  }
  return paths;
}

std::string_view name_of(CpuPath path) noexcept {
  if (path == CpuPath::avx512) return "avx512";
  return path == CpuPath::avx2 ? "avx2" : "baseline";
}

}  // namespace busbar
