// Outages in AC. Every lane starts from the base's solution and steps on the base's factors, compensated for its own
// outage, so no scenario depends on another: any cut and any order give the same bits.
#pragma once
#include <optional>

#include "studies/batch/batch.hpp"
#include "studies/batch/step_matrix.hpp"
#include "studies/batch/tile_recorder.hpp"

namespace busbar::studies {

class AcOutages final : public Batch {
 public:
  /// With `is_decoupled` the steps are the fast decoupled method's, and a lane on which it fails stays failed.
  AcOutages(grid::Network network, const power_flow::Settings& settings, bool is_decoupled, Wishes wishes,
            const Execution& execution);

  [[nodiscard]] const grid::Network& network() const noexcept override { return base_.network; }

 private:
  template <int Count>
  class LaneWorker;

  Index plan(std::span<const Scenario> scenarios, std::span<Index> order) override;
  std::unique_ptr<Worker> make_worker(Sheet& sheet, CpuPath cpu) override;
  [[nodiscard]] double severity(const Scenario& scenario) const noexcept;

  BaseCase base_;
  Buffer<BranchModel> branches_;
  std::vector<bool> is_bridge_;
  /// Empty if the base has no solution or no sound factors. Every scenario then goes to the single solver.
  std::optional<StepMatrix> matrix_;
};

}  // namespace busbar::studies
