#include "binding/opf_schedule.hpp"

#include "binding/job.hpp"
#include "binding/network.hpp"
#include "binding/opf_case.hpp"
#include "binding/results.hpp"
#include "binding/team_tag.hpp"
#include "opf/schedule_solver.hpp"

namespace busbar::binding {
namespace {

constexpr Index kMostPeriods = 1 << 20;

opf::Timeline read_timeline(const Fields& request, const grid::Network& network) {
  const Fields fields = request.object("timeline");
  opf::Timeline timeline;
  const std::size_t periods = fields.integer("periods", 1, kMostPeriods);
  timeline.hours = read_numbers(fields, "hours", periods);
  const auto profile = [&](const char* name, Index rows) {
    return fields.has(name) ? read_numbers(fields, name, periods * rows) : opf::Profile();
  };
  timeline.load_p_mw = profile("loadPMw", network.loads.count);
  timeline.load_q_mvar = profile("loadQMvar", network.loads.count);
  timeline.p_min_mw = profile("pMinMw", network.generators.count);
  timeline.p_max_mw = profile("pMaxMw", network.generators.count);
  timeline.q_min_mvar = profile("qMinMvar", network.generators.count);
  timeline.q_max_mvar = profile("qMaxMvar", network.generators.count);
  fields.column("rampMwPerHour", network.generators.count, timeline.ramp_mw_per_hour);
  timeline.storage_end = fields.choice<opf::StorageEnd>("storageEnd", opf::kStorageEndNames);

  const Fields storage = request.object("network").object("storage");
  for (const auto& [name, column] :
       {std::pair("pMaxMw", &timeline.storage_p_max_mw), std::pair("capacityMwh", &timeline.capacity_mwh),
        std::pair("chargeEfficiency", &timeline.charge_efficiency),
        std::pair("dischargeEfficiency", &timeline.discharge_efficiency),
        std::pair("initialMwh", &timeline.initial_mwh), std::pair("finalMwh", &timeline.final_mwh)}) {
    storage.column(name, network.storage.count, *column);
  }
  opf::Trade& trade = timeline.trade;
  TableReader(fields, "trade", trade.count, network.buses.count)
      .bus("bus", trade.bus)
      .read("importMaxMw", trade.import_max_mw)
      .read("exportMaxMw", trade.export_max_mw);
  trade.import_price = read_numbers(fields.object("trade"), "importPrice", periods * trade.count);
  trade.export_price = read_numbers(fields.object("trade"), "exportPrice", periods * trade.count);
  return timeline;
}

opf::ScheduleSettings read_settings(const Fields& request) {
  const Fields fields = request.object("settings");
  opf::ScheduleSettings settings;
  static_cast<opf::Settings&>(settings) = read_opf_settings(fields);
  settings.method = fields.choice<opf::ScheduleMethod>("method", std::span(opf::kScheduleMethodNames).first(3));
  settings.links.variant = fields.choice<optimize::Schwarz>("schwarz", optimize::kSchwarzNames);
  settings.links.windows = fields.has("windows") ? fields.integer("windows", 1, kMostPeriods) : 0;
  settings.links.overlap = fields.integer("overlap", 0, kMostPeriods);
  settings.links.has_coarse_correction = fields.text("coarse") == "storage";
  settings.inexactness = fields.number("inexactness", 0, 1);
  if (fields.has("costTolerance")) settings.cost_tolerance = fields.number("costTolerance", 0, 1);
  if (fields.has("timeLimitS")) settings.time_limit_s = fields.number("timeLimitS", 0);
  settings.memory_limit_bytes = request.number("memoryLimitBytes", 0);
  settings.checkpoint_interval_s = fields.number("checkpointIntervalS", 0);
  if (request.has("checkpoint")) {
    const Fields checkpoint = request.object("checkpoint");
    settings.checkpoint = {checkpoint.text("path"), checkpoint.text("fingerprint")};
  }
  return settings;
}

optimize::Team* read_team(const Fields& request) {
  if (!request.has("team")) return nullptr;
  const Napi::Value given = request.value("team");
  if (!given.IsExternal() || !given.As<Napi::External<void>>().CheckTypeTag(&kTeamTag)) {
    request.fail("team", "the MPI addon's");
  }
  return given.As<Napi::External<optimize::Team>>().Data();
}

class ScheduleJob final : public Job {
 public:
  ScheduleJob(const Fields& request, Napi::Object result)
      : settings_(read_settings(request)), team_(read_team(request)) {
    read_opf_case(request, case_);
    const grid::Network& network = case_.network;
    timeline_ = read_timeline(request, network);
    Index periods = timeline_.periods();
    if (team_ != nullptr && team_->size() > periods) {
      throw Error("INVALID_ARGUMENT", "there are more MPI processes than periods.");
    }
    if (team_ != nullptr && team_->rank() > 0) {
      periods = optimize::StageRange{0, periods}.part(team_->rank(), team_->size()).size();
    }
    const auto column = [&](Napi::Object table, const char* name, Index rows) {
      return put_column(table, name, std::size_t(periods) * rows);
    };
    const Napi::Object storage = put_object(result, "storage"), trade = put_object(result, "trade");
    const Napi::Object totals = put_object(result, "periods");
    columns_ = {put_opf_columns(result, network, periods),
                column(storage, "chargeMw", network.storage.count),
                column(storage, "dischargeMw", network.storage.count),
                column(storage, "energyMwh", network.storage.count),
                column(trade, "importMw", timeline_.trade.count),
                column(trade, "exportMw", timeline_.trade.count),
                column(result, "counterflowMw", network.dc_lines.count),
                column(totals, "cost", 1),
                column(totals, "lossesMw", 1),
                column(totals, "shedMw", 1)};
  }

  void run(const Execution& execution) override {
    result_ = opf::solve_schedule(case_, timeline_, settings_, columns_, execution, team_);
  }

  void finish(Napi::Object result) override {
    put_opf_result(result, result_);
    put(result, "method", std::string(opf::kScheduleMethodNames[static_cast<int>(result_.method)]));
    put(result, "fellBack", result_.links.fell_back);
    result_.links.coupling_strength.resize(timeline_.periods());
    put_copy(result, "couplingStrength", result_.links.coupling_strength);
    put(result, "costError", result_.cost_error);
    put(result, "estimatedBytes", result_.estimated_bytes);
    put(result, "resumedIterations", result_.resumed_iterations);
  }

 private:
  opf::ScheduleSettings settings_;
  optimize::Team* team_;
  opf::Case case_;
  opf::Timeline timeline_;
  opf::ScheduleColumns columns_;
  opf::ScheduleResult result_;
};

}  // namespace

void export_opf_schedule(Napi::Object exports) { export_job<ScheduleJob>(exports, "dynamicOptimalPowerFlow"); }

}  // namespace busbar::binding
