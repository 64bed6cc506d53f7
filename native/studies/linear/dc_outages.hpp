// Outages in the DC approximation: one branch by its LODF column, and anything else by a DC power flow of its own.
#pragma once
#include "power_flow/method.hpp"
#include "studies/batch/base_case.hpp"
#include "studies/batch/batch.hpp"
#include "studies/linear/flow_model.hpp"

namespace busbar::studies {

class DcOutages final : public Batch {
 public:
  DcOutages(grid::Network network, const power_flow::Settings& settings, Wishes wishes, const Execution& execution);

  [[nodiscard]] const grid::Network& network() const noexcept override { return network_; }

  /// The change that each outage makes in the performance index, the sum of (P / rating)^2 over all branches (Wang,
  /// Song and Irving, section 2.6). It comes from the outage's exact DC flows. NaN where no LODF column applies.
  void rank(std::span<const Scenario> scenarios, std::span<double> changes, const Execution& execution) const;

 private:
  class DcWorker;

  Index plan(std::span<const Scenario> scenarios, std::span<Index> order) override;
  std::unique_ptr<Worker> make_worker(Sheet& sheet, CpuPath cpu) override;

  [[nodiscard]] bool has_column(const Scenario& scenario) const noexcept;
  /// Sets `work.flow` to the flows in MW after each of up to four outages that have a column.
  void find_flows(std::span<const Scenario> scenarios, std::span<const Index> indices, FlowWork& work,
                  const Execution& execution) const;

  grid::Network network_;
  power_flow::Settings settings_;
  grid::Grid grid_;
  Reach reach_;
  TableSpace base_;
  std::vector<bool> is_bridge_;
  /// Null if the base has no DC solution.
  std::unique_ptr<FlowModel> model_;
};

}  // namespace busbar::studies
