// How one call runs: its threads, its CPU path, and the ways in which it is cancelled and observed.
#pragma once
#include <atomic>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "runtime/cpu.hpp"
#include "runtime/error.hpp"

namespace busbar {

struct Progress {
  std::string stage;
  double done = 0;
  /// 0 where the end is not known, as in an iteration.
  double total = 0;
  /// Further figures by name, such as a mismatch or a cost.
  std::vector<std::pair<const char*, double>> figures;
};

struct Execution {
  int threads = 1;
  CpuPath cpu = widest_cpu_path();
  const std::atomic<bool>* cancelled = nullptr;
  /// May be called from any thread. Empty when nobody listens.
  std::function<void(Progress)> on_progress;

  /// Long loops call this often enough to stop well within a second.
  void throw_if_cancelled() const {
    if (cancelled != nullptr && cancelled->load(std::memory_order_relaxed)) {
      throw Error("CANCELLED", "the analysis was cancelled.");
    }
  }
};

}  // namespace busbar
