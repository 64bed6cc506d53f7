// The batch engine. A study is set up once and then run as ranges of scenarios, in any order and on any machine.
//
// A range is dealt to threads in tasks that do not depend on the thread count. Each thread's Worker solves its task a
// tile at a time, one scenario in each vector lane, and hands what a tile cannot finish to the single solver.
#pragma once
#include <memory>

#include "studies/batch/recorder.hpp"

namespace busbar::studies {

class Worker {
 public:
  Worker(const grid::Network& network, const Wishes& wishes, Sheet& sheet) : recorder(network, wishes, sheet) {}
  virtual ~Worker() = default;

  /// Solves and records `scenarios[index]` for each index in `task`. No earlier task bears on the answers.
  virtual void solve(std::span<const Scenario> scenarios, std::span<Index> task, const Execution& execution) = 0;

  Recorder recorder;
};

class Batch {
 public:
  explicit Batch(Wishes wishes) : wishes_(std::move(wishes)) {}
  Batch(const Batch&) = delete;
  Batch& operator=(const Batch&) = delete;
  virtual ~Batch() = default;

  /// Fills `sheet()`, in the order of `scenarios`.
  void run(std::span<const Scenario> scenarios, const Execution& execution);

  [[nodiscard]] virtual const grid::Network& network() const noexcept = 0;
  [[nodiscard]] const Wishes& wishes() const noexcept { return wishes_; }
  [[nodiscard]] const Sheet& sheet() const noexcept { return sheet_; }
  /// Over the last range.
  [[nodiscard]] const Extremes& extremes() const noexcept { return extremes_; }

 protected:
  /// May reorder the range. Returns the length of a task.
  virtual Index plan(std::span<const Scenario> scenarios, std::span<Index> order) = 0;
  virtual std::unique_ptr<Worker> make_worker(Sheet& sheet, CpuPath cpu) = 0;

 private:
  Wishes wishes_;
  Sheet sheet_;
  Extremes extremes_;
  std::vector<std::unique_ptr<Worker>> workers_;
};

/// A `LaneWorker<Count>` for the lanes of `cpu`.
template <template <int> class LaneWorker, class... Arguments>
std::unique_ptr<Worker> make_lane_worker([[maybe_unused]] CpuPath cpu, Arguments&... arguments) {
#ifdef __x86_64__
  if (cpu == CpuPath::avx512) return std::make_unique<LaneWorker<8>>(arguments...);
  if (cpu == CpuPath::avx2) return std::make_unique<LaneWorker<4>>(arguments...);
#endif
  return std::make_unique<LaneWorker<2>>(arguments...);
}

}  // namespace busbar::studies
