#include "studies/outages.hpp"

#include "studies/batch/chord.hpp"
#include "studies/batch/single_solver.hpp"
#include "studies/bridges.hpp"

namespace busbar::studies {

template <int Count>
class AcOutages::LaneWorker final : public Worker {
 public:
  LaneWorker(const AcOutages& study, Sheet& sheet)
      : Worker(study.network(), study.wishes(), sheet),
        study_(study),
        base_(study.base_),
        tile_(base_, base_.grid.system.voltage_terms),
        chord_(base_, tile_),
        tile_recorder_(base_, study.branches_, recorder),
        patch_maker_(base_, study.is_bridge_),
        place_(base_.grid.system.size(), kNone) {
    const std::vector<grid::VoltageTerm>& terms = base_.grid.system.voltage_terms;
    for (Index k = 0; k < count_of(terms); ++k) tile_.term_power_pu[k] = terms[k].power_pu;
  }

  void solve(std::span<const Scenario> scenarios, std::span<Index> task, const Execution& execution) override {
    for (std::size_t first = 0; first < task.size(); first += Count) {
      solve_tile(scenarios, task.subspan(first, std::min<std::size_t>(Count, task.size() - first)), execution);
    }
  }

 private:
  SingleSolver& single() { return single_ ? *single_ : single_.emplace(base_, nullptr); }

  /// False if the scenario does not fit a lane.
  bool load(int lane, const Scenario& scenario, CpuPath cpu) {
    if (!study_.matrix_ || opens_tie(base_.grid, scenario)) return false;
    Patch& patch = patches_[lane];
    patch_maker_.make(scenario, patch);
    if (patch.is_rescheduled && base_.settings.distributed_slack) return false;
    if (!chord_.compensations[lane].prepare(base_, *study_.matrix_, patch, place_, cpu)) return false;
    tile_.add_patch(lane, patch);
    return true;
  }

  void solve_tile(std::span<const Scenario> scenarios, std::span<const Index> indices, const Execution& execution) {
    const int used = count_of(indices);
    tile_.clear_patches();
    dispatch_width<Count>([&] { tile_.start_from(base_.state); });
    for (int lane = 0; lane < Count; ++lane) {
      tile_.lanes[lane] =
          lane < used && load(lane, scenarios[indices[lane]], execution.cpu) ? Lane::active : Lane::idle;
    }
    Lanes<Count> excess_pu = -1.0;
    if (study_.matrix_) chord_.solve(*study_.matrix_, execution);
    if (study_.matrix_ && base_.settings.q_limits)
      dispatch_width<Count>([&] { excess_pu = tile_.reactive_excess_pu(); });

    std::array<Index, Count> finished;
    finished.fill(kNone);
    for (int lane = 0; lane < used; ++lane) {
      const Index index = indices[lane];
      const bool may_hit_limits = base_.settings.q_limits && (excess_pu[lane] > 0 || patches_[lane].is_rescheduled);
      if (!is_sound(lane, scenarios[index])) {
        hand_over(lane, scenarios[index], index, execution);
      } else if (may_hit_limits || !lanes_can_record(base_, study_.wishes())) {
        tile_.copy_lane(lane, state_);
        single().solve(scenarios[index], &state_, recorder, index, execution);
      } else {
        finished[lane] = index;
      }
    }
    tile_recorder_.record(tile_, finished);
  }

  bool is_sound(int lane, const Scenario& scenario) {
    if (tile_.lanes[lane] != Lane::converged) return false;
    tile_.switch_off_unsupplied(lane);
    if (!chord_.has_strayed(lane) || study_.matrix_->is_decoupled()) return true;
    tile_.copy_lane(lane, state_);
    return base_.is_operable(state_.voltage_pu, scenario.branches);
  }

  void hand_over(int lane, const Scenario& scenario, Index index, const Execution& execution) {
    const bool was_tried = tile_.lanes[lane] != Lane::idle;
    if (was_tried && study_.matrix_->is_decoupled()) return recorder.record_failure(index);
    state_ = base_.state;
    if (was_tried) {
      for (const Patch::Start& start : patches_[lane].starts) state_.voltage_pu[start.node] = start.voltage_pu;
    }
    single().solve(scenario, base_.is_solved ? &state_ : nullptr, recorder, index, execution);
  }

  const AcOutages& study_;
  const BaseCase& base_;
  Tile<Count> tile_;
  Chord<Count> chord_;
  TileRecorder<Count> tile_recorder_;
  PatchMaker patch_maker_;
  std::array<Patch, Count> patches_;
  std::optional<SingleSolver> single_;
  Buffer<Index> place_;
  power_flow::State state_;
};

AcOutages::AcOutages(grid::Network network, const power_flow::Settings& settings, bool is_decoupled, Wishes wishes,
                     const Execution& execution)
    : Batch(std::move(wishes)),
      base_(std::move(network), settings, execution),
      branches_(model_branches(base_)),
      is_bridge_(find_bridges(base_.network)) {
  if (!base_.is_solved || !base_.grid.system.structure->elimination) return;
  matrix_.emplace(base_);
  const bool is_sound = is_decoupled ? matrix_->factorize_decoupled(execution)
                                     : matrix_->factorize_jacobian(base_.state.voltage_pu, execution);
  if (!is_sound) matrix_.reset();
}

/// The power that has to find another way, in MVA.
double AcOutages::severity(const Scenario& scenario) const noexcept {
  const Buffer<Complex>& voltage_pu = base_.state.voltage_pu;
  double sum = 0;
  for (const Index branch : scenario.branches) {
    const BranchModel& model = branches_[branch];
    sum += magnitude(model.y.ff * voltage_pu[model.ends.from] + model.y.ft * voltage_pu[model.ends.to]);
  }
  for (const Index generator : scenario.generators) sum += std::abs(base_.network.generators.p_mw[generator]);
  return std::isnan(sum) ? 0 : sum;
}

// A tile takes as long as its slowest lane, so like goes with like; and the hardest go first, so that threads end
// together.
Index AcOutages::plan(std::span<const Scenario> scenarios, std::span<Index> order) {
  std::vector<std::pair<double, Index>> keys;
  for (const Index index : order) keys.emplace_back(-severity(scenarios[index]), index);
  std::ranges::sort(keys);
  for (std::size_t k = 0; k < keys.size(); ++k) order[k] = keys[k].second;
  return lane_count(CpuPath::avx512);
}

std::unique_ptr<Worker> AcOutages::make_worker(Sheet& sheet, CpuPath cpu) {
  return make_lane_worker<LaneWorker>(cpu, *this, sheet);
}

}  // namespace busbar::studies
