#include "binding/synthetic.hpp"

#include "binding/job.hpp"
#include "binding/network.hpp"
#include "binding/results.hpp"
#include "grid/supply.hpp"

namespace busbar::binding {
namespace {

/// Traces the loads of `request.network`, with the voltage level of each bus in `request.levels`.
class SupplyJob final : public Job {
 public:
  SupplyJob(const Fields& request, Napi::Object result) {
    const Fields packed = request.object("network");
    read_network(packed, network_);
    request.column("levels", network_.buses.count, nameplates_.level, 3);
    packed.object("branches").column("isTransformer", network_.branches.count, nameplates_.is_transformer);
    const Index loads = network_.loads.count;
    columns_ = {put_column<Index>(result, "substationBus", loads), put_column<Index>(result, "transformer", loads),
                put_column<Index>(result, "transformerBus", loads)};
  }

  void run(const Execution& execution) override { grid::trace_supply(network_, nameplates_, columns_, execution); }
  void finish(Napi::Object /*result*/) override {}

 private:
  grid::Network network_;
  grid::Nameplates nameplates_;
  grid::SupplyColumns columns_;
};

}  // namespace

void export_synthetic(Napi::Object exports) { export_job<SupplyJob>(exports, "traceSupply"); }

}  // namespace busbar::binding
