#include "power_flow/in_parts.hpp"

#include <mutex>
#include <string>

#include "grid/partition.hpp"

namespace busbar::power_flow {
namespace {

// Working memory on a grid of trees, which has no fill. WORK_BYTES_PER_BUS in src/analyses/power-flow/checks.ts.
constexpr double kBytesPerBus = 450;
constexpr double kPartitionBytesPerBus = 20;

void require_memory(double bytes, double available_bytes, Index buses) {
  if (bytes <= available_bytes) return;
  const auto megabytes = [](double count) { return std::to_string(std::llround(count / 1e6)) + " MB"; };
  throw Error("OUT_OF_MEMORY", "working on " + std::to_string(buses) + " buses at once needs about " +
                                   megabytes(bytes) + " more, and " + megabytes(available_bytes) + " are available.");
}

/// A part that finished sooner keeps its last mismatch.
void merge_history(std::vector<double>& whole, const std::vector<double>& part) {
  if (part.empty()) return;
  if (whole.size() < part.size()) whole.resize(part.size(), whole.empty() ? 0 : whole.back());
  for (std::size_t k = 0; k < whole.size(); ++k) whole[k] = std::max(whole[k], part[std::min(k, part.size() - 1)]);
}

/// The first part that failed explains the failure.
void merge(Result& whole, Result& part) {
  Outcome& outcome = whole.outcome;
  if (outcome.converged && !part.outcome.converged) {
    outcome.converged = false;
    outcome.solved_share = part.outcome.solved_share;
    outcome.limits_unsettled = part.outcome.limits_unsettled;
    outcome.linear_solver_failed = part.outcome.linear_solver_failed;
    outcome.obstacle = part.outcome.obstacle;
    whole.weakest_buses = std::move(part.weakest_buses);
  }
  if (part.outcome.iterations >= outcome.iterations) outcome.start = part.outcome.start;
  outcome.iterations = std::max(outcome.iterations, part.outcome.iterations);
  outcome.factorizations = std::max(outcome.factorizations, part.outcome.factorizations);
  outcome.linear_iterations = std::max(outcome.linear_iterations, part.outcome.linear_iterations);
  merge_history(outcome.mismatch_history_pu, part.outcome.mismatch_history_pu);
  for (const std::string_view name : part.outcome.fallbacks) outcome.add_fallback(name);
  whole.largest_mismatch_pu = std::max(whole.largest_mismatch_pu, part.largest_mismatch_pu);
  whole.losses_mw += part.losses_mw;
  whole.lost_load_mw += part.lost_load_mw;
}

}  // namespace

Result solve_once(const grid::Network& network, const Settings& settings, const grid::Tables& tables,
                  const Execution& execution, double available_bytes) {
  const Index buses = network.buses.count;
  const auto solve_whole = [&] {
    require_memory(kBytesPerBus * buses, available_bytes, buses);
    return Solver(network, settings).solve(tables, execution);
  };
  if (buses < grid::Partition::kFewestBuses || settings.linear_solver != sparse::SolverKind::automatic)
    return solve_whole();
  std::optional<grid::Partition> partition(std::in_place, network, execution);
  if (partition->count() == 1) {
    partition.reset();
    return solve_whole();
  }
  const Index at_once = partition->buses_at_once(execution.threads);
  require_memory(kBytesPerBus * at_once + kPartitionBytesPerBus * buses, available_bytes, at_once);

  Result whole;
  std::mutex notes_mutex;
  std::vector<Result> results(partition->count());
  partition->for_each(execution, [&](const grid::Part& part, const Execution& own) {
    const grid::PartTables part_tables(part);
    Result& result = results[part.index] = Solver(part.network, settings).solve(part_tables.tables(), own);
    part_tables.copy_into(tables);
    for (WeakBus& weak : result.weakest_buses) weak.bus = part.buses[weak.bus];
    const std::lock_guard lock(notes_mutex);
    part.add_notes(std::exchange(result.notes, {}), whole.notes);
  });
  const grid::FlowColumns& flows = tables.branches;
  for (const Index row : partition->open_branches()) {
    flows.p_from_mw[row] = flows.q_from_mvar[row] = flows.p_to_mw[row] = flows.q_to_mvar[row] = 0;
    tables.loading_percent[row] = network.branches.rating_mva[row] < kInfinity ? 0 : kNaN;
  }
  whole.outcome.converged = true;
  for (Result& result : results) merge(whole, result);
  return whole;
}

}  // namespace busbar::power_flow
