#include "binding/power_flow.hpp"

#include "binding/handle.hpp"
#include "binding/job.hpp"
#include "binding/network.hpp"
#include "binding/results.hpp"
#include "power_flow/solver.hpp"

namespace busbar::binding {
namespace {

struct Session {
  explicit Session(const Fields& request) : solver(network, read_power_flow_settings(request.object("settings"))) {}

  grid::Network network;
  power_flow::Solver solver;
};

/// Solves `request.network` with the kept `request.solver`, or else once with `request.settings`.
class PowerFlowJob final : public Job {
 public:
  PowerFlowJob(const Fields& request, Napi::Object result)
      : session_(request.has("solver") ? Lease<Session>(request, "solver")
                                       : Lease(std::make_shared<Session>(request))) {
    try {
      session_->solver.edited(read_network(request.object("network"), session_->network));
    } catch (...) {
      session_->solver.edited(grid::Change::layout);
      throw;
    }
    tables_ = put_tables(result, session_->network);
  }

  void run(const Execution& execution) override { result_ = session_->solver.solve(tables_, execution); }

  void finish(Napi::Object result) override {
    const power_flow::Outcome& outcome = result_.outcome;
    put(result, "converged", outcome.converged);
    put(result, "start", std::string(power_flow::kStartNames[static_cast<int>(outcome.start)]));
    put(result, "iterations", outcome.iterations);
    put(result, "factorizations", outcome.factorizations);
    put(result, "fallbacks", to_strings(result.Env(), outcome.fallbacks));
    put_copy(result, "mismatchHistoryPu", outcome.mismatch_history_pu);
    put(result, "maxMismatchPu", result_.largest_mismatch_pu);
    put(result, "lossesMw", result_.losses_mw);
    put(result, "lostLoadMw", result_.lost_load_mw);
    put_notes(result, result_.notes);
    if (!outcome.converged) put_failure(put_object(result, "failure"));
  }

 private:
  void put_failure(Napi::Object failure) const {
    put(failure, "solvedShare", result_.outcome.solved_share);
    put(failure, "limitsUnsettled", result_.outcome.limits_unsettled);
    const std::vector<power_flow::WeakBus>& buses = result_.weakest_buses;
    const auto rows = put_column<Index>(failure, "busRows", buses.size());
    const auto active = put_column(failure, "mismatchMw", buses.size());
    const auto reactive = put_column(failure, "mismatchMvar", buses.size());
    for (std::size_t k = 0; k < buses.size(); ++k) {
      rows[k] = buses[k].bus;
      active[k] = buses[k].mismatch.real();
      reactive[k] = buses[k].mismatch.imag();
    }
  }

  Lease<Session> session_;
  grid::Tables tables_;
  power_flow::Result result_;
};

/// Lowers `request.network`, for the notes that a solve would give.
class SurveyJob final : public Job {
 public:
  SurveyJob(const Fields& request, Napi::Object /*result*/) { read_network(request.object("network"), network_); }

  void run(const Execution& /*execution*/) override { grid_ = grid::Grid::of(network_); }

  void finish(Napi::Object result) override {
    put(result, "islands", grid_.system.islands.count);
    put(result, "lostLoadMw", grid_.schedule.lost_load_mw);
    put_notes(result, grid_.schedule.notes);
  }

 private:
  grid::Network network_;
  grid::Grid grid_;
};

}  // namespace

power_flow::Settings read_power_flow_settings(const Fields& fields) {
  const std::string method = fields.text("method");
  return {
      .method = method == power_flow::kDcMethod ? power_flow::kDcMethod : power_flow::find_method(method).name,
      .linear_solver = fields.choice<sparse::SolverKind>("linearSolver", sparse::kSolverNames),
      .tolerance_pu = fields.number("tolerancePu", 0, 1),
      .max_iterations = fields.has("maxIterations") ? fields.integer("maxIterations", 1, 1'000'000) : 0,
      .flat = fields.flag("flat"),
      .q_limits = fields.flag("qLimits"),
      .distributed_slack = fields.flag("distributedSlack"),
  };
}

void export_power_flow(Napi::Object exports) {
  export_job<PowerFlowJob>(exports, "powerFlow");
  export_job<SurveyJob>(exports, "survey");
  export_function(exports, "createPowerFlowSolver", [](Napi::Env env, const Fields& request) {
    return make_handle(env, std::make_shared<Session>(request));
  });
}

}  // namespace busbar::binding
