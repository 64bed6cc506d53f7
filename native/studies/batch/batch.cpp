#include "studies/batch/batch.hpp"

#include <numeric>

#include "runtime/parallel.hpp"
#include "studies/batch/base_case.hpp"

namespace busbar::studies {

void Batch::run(std::span<const Scenario> scenarios, const Execution& execution) {
  const Index count = count_of(scenarios);
  sheet_.reset(network(), wishes_, count);
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  const Index length = plan(scenarios, order);
  workers_.resize(std::max(count_of(workers_), execution.threads));
  const Execution inner = alone(execution);
  try {
    parallel_tasks(execution, (count + length - 1) / length, [&](Index task, int thread) {
      std::unique_ptr<Worker>& worker = workers_[thread];
      if (!worker) worker = make_worker(sheet_, execution.cpu);
      const Index first = task * length;
      worker->solve(scenarios, std::span(order).subspan(first, std::min(length, count - first)), inner);
    });
  } catch (...) {
    workers_.clear();  // they hold parts of a range that will not be finished
    throw;
  }

  if (wishes_.extremes) extremes_ = Extremes(network());
  for (const std::unique_ptr<Worker>& worker : workers_) {
    if (!worker) continue;
    worker->recorder.hand_in();
    if (wishes_.extremes) extremes_.merge(std::exchange(worker->recorder.extremes(), Extremes(network())));
  }
}

}  // namespace busbar::studies
