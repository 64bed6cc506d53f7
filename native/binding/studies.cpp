#include "binding/studies.hpp"

#include "binding/job.hpp"
#include "binding/network.hpp"
#include "binding/power_flow.hpp"
#include "binding/results.hpp"
#include "studies/adjoint.hpp"
#include "studies/continuation.hpp"
#include "studies/linear/factors.hpp"

namespace busbar::binding {
namespace {

/// MAX_VALUES in src/analyses/studies/sensitivity.ts.
constexpr std::size_t kMostValues = std::size_t{1} << 28;

/// A job on `request.network` with `request.settings`.
class NetworkJob : public Job {
 protected:
  explicit NetworkJob(const Fields& request) : settings_(read_power_flow_settings(request.object("settings"))) {
    if (settings_.method == power_flow::kDcMethod) request.fail("settings", "those of an AC power flow");
    read_network(request.object("network"), network_);
  }

  static std::span<double> put_matrix(Napi::Object result, std::size_t rows, std::size_t columns) {
    if (rows * columns > kMostValues) throw Error("LIMIT_EXCEEDED", "the matrix has too many values.");
    return put_column(result, "values", rows * columns);
  }

  static bool solve_base(power_flow::Solver& solver, Execution execution) {
    execution.on_progress = {};
    return solver.solve_state(execution).converged;
  }

  grid::Network network_;
  power_flow::Settings settings_;
};

class FactorJob final : public NetworkJob {
 public:
  FactorJob(const Fields& request, Napi::Object result) : NetworkJob(request), is_hot_(request.flag("hotStart")) {
    const Index branches = network_.branches.count;
    request_.method = request.choice<studies::FactorMethod>("method", studies::kFactorMethodNames);
    request_.is_lodf = request.flag("isLodf");
    request_.rows = read_rows(request, "rows", branches);
    request_.columns = read_rows(request, "columns", request_.is_lodf ? branches : network_.buses.count);
    request_.slack_bus = request.integer("slackBus", kNone, network_.buses.count - 1);
    request_.distributed_slack = settings_.distributed_slack;
    request_.closed = read_rows(request, "closed", branches);
    values_ = put_matrix(result, request_.rows.size(), request_.columns.size());
  }

  void run(const Execution& execution) override {
    if (is_hot_) {
      power_flow::Solver solver(network_, settings_);
      converged_ = solve_base(solver, execution);
      if (!converged_) return;
      studies::linearize_reactances(solver.grid(), solver.state().voltage_pu, network_.branches.x_pu);
    }
    outcome_ = studies::find_factors(network_, request_, values_, execution);
  }

  void finish(Napi::Object result) override {
    put(result, "converged", converged_);
    put(result, "method", std::string(studies::kFactorMethodNames[static_cast<int>(outcome_.method)]));
    put_copy(result, "islanding", outcome_.islanding);
    put(result, "lostLoadMw", outcome_.lost_load_mw);
    put_notes(result, outcome_.notes);
  }

 private:
  bool is_hot_;
  bool converged_ = true;
  studies::FactorRequest request_;
  studies::FactorOutcome outcome_;
  std::span<double> values_;
};

class AdjointJob final : public NetworkJob {
 public:
  AdjointJob(const Fields& request, Napi::Object result) : NetworkJob(request), solver_(network_, settings_) {
    const auto count = [&](bool is_bus) { return is_bus ? network_.buses.count : network_.branches.count; };
    request_.quantity = request.choice<studies::Quantity>("quantity", studies::kQuantityNames);
    request_.control = request.choice<studies::Control>("control", studies::kControlNames);
    request_.rows = request_.quantity == studies::Quantity::losses_mw
                        ? std::vector<Index>{kNone}
                        : read_rows(request, "rows", count(request_.quantity <= studies::Quantity::va_deg));
    request_.columns = read_rows(request, "columns", count(request_.control <= studies::Control::vm_set_pu));
    values_ = put_matrix(result, request_.rows.size(), request_.columns.size());
  }

  void run(const Execution& execution) override {
    converged_ = solve_base(solver_, execution);
    if (converged_) studies::find_adjoint_sensitivities(solver_, request_, values_, execution);
  }

  void finish(Napi::Object result) override {
    put(result, "converged", converged_);
    put(result, "lostLoadMw", solver_.grid().schedule.lost_load_mw);
    put_notes(result, solver_.grid().schedule.notes);
  }

 private:
  power_flow::Solver solver_;
  bool converged_ = false;
  studies::AdjointRequest request_;
  std::span<double> values_;
};

class ContinuationJob final : public NetworkJob {
 public:
  ContinuationJob(const Fields& request, Napi::Object /*result*/)
      : NetworkJob(request), target_(network_), full_curve_(request.flag("fullCurve")) {
    const auto read_powers = [&](const char* table, auto& devices) {
      const Fields powers = request.object("target").object(table);
      powers.column("pMw", devices.count, devices.p_mw);
      powers.column("qMvar", devices.count, devices.q_mvar);
    };
    read_powers("loads", target_.loads);
    read_powers("generators", target_.generators);
    read_powers("storage", target_.storage);
  }

  void run(const Execution& execution) override {
    curve_ = studies::trace_curve(network_, target_, {settings_, full_curve_}, execution);
  }

  void finish(Napi::Object result) override {
    put(result, "nose", static_cast<int>(curve_.nose));
    put(result, "top", curve_.top);
    put_copy(result, "loadFactor", curve_.load_factor);
    put_copy(result, "participation", curve_.participation);
    auto cell = put_column(result, "vmPu", curve_.vm_pu.size() * network_.buses.count).begin();
    for (const std::vector<double>& point : curve_.vm_pu) cell = std::ranges::copy(point, cell).out;
    const Napi::Object events = put_object(result, "events");
    put_field<Index>(events, "point", curve_.events, &studies::LimitEvent::point);
    put_field<Index>(events, "bus", curve_.events, &studies::LimitEvent::bus);
    put_field<Index>(events, "limit", curve_.events, &studies::LimitEvent::limit);
    put(result, "lostLoadMw", curve_.lost_load_mw);
    put_notes(result, curve_.notes);
  }

 private:
  grid::Network target_;
  bool full_curve_;
  studies::Curve curve_;
};

}  // namespace

std::vector<Index> read_rows(const Fields& fields, const char* name, Index bound, Index lowest) {
  const std::span<const Index> given = fields.array<Index>(name);
  std::vector<Index> rows(given.begin(), given.end());
  if (std::ranges::any_of(rows, [&](Index row) { return row < lowest || row >= bound; })) {
    fields.fail(name, "values from " + std::to_string(lowest) + " to " + std::to_string(bound - 1));
  }
  return rows;
}

void export_studies(Napi::Object exports) {
  export_batches(exports);
  export_job<FactorJob>(exports, "factors");
  export_job<AdjointJob>(exports, "adjoint");
  export_job<ContinuationJob>(exports, "continuation");
}

}  // namespace busbar::binding
