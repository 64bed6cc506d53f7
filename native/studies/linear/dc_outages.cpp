#include "studies/linear/dc_outages.hpp"

#include "power_flow/solver.hpp"
#include "runtime/parallel.hpp"
#include "studies/bridges.hpp"

namespace busbar::studies {

class DcOutages::DcWorker final : public Worker {
 public:
  DcWorker(const DcOutages& study, Sheet& sheet)
      : Worker(study.network_, study.wishes(), sheet),
        study_(study),
        network_(study.network_),
        solver_(network_, study.settings_),
        space_(network_) {
    const auto& wanted = study.wishes().columns;
    // Several references in an island would share the slack anew.
    has_columns_ = study.grid_.layout.ties.empty() && !wanted[kVaDeg] && !wanted[kGeneratorPMw] &&
                   !study.grid_.schedule.notes.contains("severalReferences");
    solver_.solve(space_.tables, {});  // so that it lays out the whole network, whichever outage comes first
  }

  void solve(std::span<const Scenario> scenarios, std::span<Index> task, const Execution& execution) override {
    std::vector<Index> by_column;
    for (const Index index : task) {
      if (has_columns_ && study_.has_column(scenarios[index])) {
        by_column.push_back(index);
      } else {
        solve_alone(scenarios[index], index, execution);
      }
    }
    if (by_column.empty()) return;
    study_.find_flows(scenarios, by_column, work_, execution);
    for (int column = 0; column < kColumnCount; ++column) {
      std::ranges::copy(study_.base_.columns[column], space_.columns[column].begin());
    }
    for (int lane = 0; lane < count_of(by_column); ++lane) record(lane, by_column[lane]);
  }

 private:
  void record(int lane, Index index) {
    const grid::Tables& tables = space_.tables;
    double sum_mw = 0;
    for (Index branch = 0; branch < network_.branches.count; ++branch) {
      const double p_mw = tables.branches.p_from_mw[branch] = work_.flow[branch][lane];
      const double rating_mva = network_.branches.rating_mva[branch];
      tables.branches.p_to_mw[branch] = 0 - p_mw;
      tables.loading_percent[branch] = rating_mva < kInfinity ? 100 * std::abs(p_mw) / rating_mva : kNaN;
      sum_mw += p_mw;
    }
    if (!std::isfinite(sum_mw)) return recorder.record_failure(index);
    recorder.record(index, space_, Status::solved, 0, study_.grid_.schedule.lost_load_mw);
  }

  void solve_alone(const Scenario& scenario, Index index, const Execution& execution) {
    const Outage outage(study_.network_, scenario, network_);
    solver_.edited(grid::Change::admittance);
    const power_flow::Result result = solver_.solve(space_.tables, execution);
    if (!result.outcome.converged) return recorder.record_failure(index);
    const Status status = Reach::of(solver_.grid().layout, solver_.grid().system).status_after(study_.reach_);
    recorder.record(index, space_, status, 0, result.lost_load_mw);
  }

  const DcOutages& study_;
  grid::Network network_;
  power_flow::Solver solver_;
  TableSpace space_;
  FlowWork work_;
  bool has_columns_;
};

DcOutages::DcOutages(grid::Network network, const power_flow::Settings& settings, Wishes wishes,
                     const Execution& execution)
    : Batch(std::move(wishes)),
      network_(std::move(network)),
      settings_(settings),
      base_(network_),
      is_bridge_(find_bridges(network_)) {
  settings_.method = power_flow::kDcMethod;
  power_flow::Solver solver(network_, settings_);
  power_flow::Result result = solver.solve(base_.tables, alone(execution));
  grid_ = solver.grid();
  grid_.schedule.notes = std::move(result.notes);
  reach_ = Reach::of(grid_.layout, grid_.system);
  std::vector<Index> references;
  for (const grid::Source& source : grid_.schedule.sources) {
    if (source.is_slack) references.push_back(source.bus);
  }
  if (result.outcome.converged) model_ = make_nodal_model(grid_, references, execution);
}

bool DcOutages::has_column(const Scenario& scenario) const noexcept {
  if (!model_ || scenario.branches.size() != 1 || !scenario.generators.empty()) return false;
  const Index branch = scenario.branches[0];
  return !is_bridge_[branch] && grid::is_closed(network_, branch) && !grid::is_tie(network_, branch, grid::Physics::dc);
}

void DcOutages::find_flows(std::span<const Scenario> scenarios, std::span<const Index> indices, FlowWork& work,
                           const Execution& execution) const {
  const double* const before_mw = base_.columns[kPFromMw].data();
  std::array<Index, kCases> branches{};
  Cases moved_mw = 0.0;
  for (int lane = 0; lane < count_of(indices); ++lane) {
    branches[lane] = scenarios[indices[lane]].branches[0];
    moved_mw.set(lane, before_mw[branches[lane]]);
  }
  model_->open(std::span(branches).first(indices.size()), work, execution);
  dispatch_scalar(execution.cpu, [&, flow = work.flow.data()] {
    for (Index branch = 0, count = network_.branches.count; branch < count; ++branch) {
      flow[branch] = flow[branch] * moved_mw + before_mw[branch];
    }
  });
}

void DcOutages::rank(std::span<const Scenario> scenarios, std::span<double> changes, const Execution& execution) const {
  std::vector<double> weight(network_.branches.count);
  double index_before = 0;
  for (Index branch = 0; branch < count_of(weight); ++branch) {
    weight[branch] = 1 / squared(network_.branches.rating_mva[branch]);
    index_before += weight[branch] * squared(base_.columns[kPFromMw][branch]);
  }
  std::ranges::fill(changes, kNaN);
  std::vector<Index> ranked;
  for (Index index = 0; index < count_of(scenarios); ++index) {
    if (has_column(scenarios[index])) ranked.push_back(index);
  }
  std::vector<FlowWork> works(execution.threads);
  parallel_tasks(execution, (count_of(ranked) + kCases - 1) / kCases, [&](Index task, int thread) {
    const Index first = task * kCases;
    const auto some = std::span<const Index>(ranked).subspan(first, std::min(kCases, count_of(ranked) - first));
    find_flows(scenarios, some, works[thread], execution);
    Cases index_after = 0.0;
    dispatch_scalar(execution.cpu, [&, flow = works[thread].flow.data()] {
      Cases sum = 0.0;
      for (std::size_t branch = 0; branch < weight.size(); ++branch) sum += squared(flow[branch]) * weight[branch];
      index_after = sum;
    });
    for (int lane = 0; lane < count_of(some); ++lane) changes[some[lane]] = index_after[lane] - index_before;
  });
}

Index DcOutages::plan(std::span<const Scenario> /*scenarios*/, std::span<Index> /*order*/) { return kCases; }

std::unique_ptr<Worker> DcOutages::make_worker(Sheet& sheet, CpuPath /*cpu*/) {
  return std::make_unique<DcWorker>(*this, sheet);
}

}  // namespace busbar::studies
