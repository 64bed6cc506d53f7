// Loops over OpenMP threads whose results do not depend on the thread count.
#pragma once
#include <omp.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <exception>
#include <vector>

#include "runtime/execution.hpp"
#include "runtime/types.hpp"

namespace busbar {

/// Runs `task(index, thread)` for each index below `count`, in any order; `thread` is below `execution.threads`.
/// Stops early on cancellation or an exception, and rethrows the first one.
template <class Task>
void parallel_tasks(const Execution& execution, Index count, const Task& task) {
  const int threads = std::min<Index>(execution.threads, count);
  if (threads <= 1) {
    for (Index index = 0; index < count; ++index) {
      execution.throw_if_cancelled();
      task(index, 0);
    }
    return;
  }
  std::atomic<bool> failed = false;
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(threads)
  for (Index index = 0; index < count; ++index) {
    if (failed.load(std::memory_order_relaxed)) continue;
    try {
      execution.throw_if_cancelled();
      task(index, omp_get_thread_num());
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

/// Rows in one task of a loop over nodes or branches. Smaller loops are not worth waking a thread for.
inline constexpr Index kRowsPerTask = 1 << 15;

constexpr Index task_count(Index rows) noexcept {
  return rows / kRowsPerTask + static_cast<Index>(rows % kRowsPerTask != 0);
}

/// Runs `body(begin, end)` over ranges that cover [0, rows). The ranges are the same for every thread count.
template <class Body>
void parallel_ranges(const Execution& execution, Index rows, const Body& body) {
  parallel_tasks(execution, task_count(rows), [&](Index task, int /*thread*/) {
    const Index begin = task * kRowsPerTask;
    body(begin, begin + std::min(kRowsPerTask, rows - begin));
  });
}

/// Folds the values of `body(begin, end)` into `total` with `merge(total, part)`, in the order of the ranges.
template <class Value, class Body, class Merge>
Value parallel_reduce(const Execution& execution, Index rows, Value total, const Body& body, const Merge& merge) {
  if (rows <= kRowsPerTask) return merge(total, body(0, rows));
  std::vector<Value> parts(task_count(rows), total);
  parallel_ranges(execution, rows, [&](Index begin, Index end) { parts[begin / kRowsPerTask] = body(begin, end); });
  for (const Value& part : parts) total = merge(total, part);
  return total;
}

}  // namespace busbar
