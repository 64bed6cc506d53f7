#include "opf/schedule_solver.hpp"

namespace busbar::opf {
namespace {

using optimize::Horizon;

struct Totals {
  Summary summary;
  double lost_mwh = 0;

  void operator+=(const Totals& other) noexcept {
    summary.losses_mw += other.summary.losses_mw;
    summary.shed_mw += other.summary.shed_mw;
    summary.largest_mismatch_pu = std::max(summary.largest_mismatch_pu, other.summary.largest_mismatch_pu);
    summary.largest_violation_pu = std::max(summary.largest_violation_pu, other.summary.largest_violation_pu);
    lost_mwh += other.lost_mwh;
  }
};

/// The periods of `range`, out of columns that hold `held` of them.
ScheduleColumns slice(ScheduleColumns columns, Index held, optimize::StageRange range) {
  for (Values* column : columns.all()) {
    const std::size_t rows = column->size() / held;
    *column = column->subspan(range.begin * rows, range.size() * rows);
  }
  return columns;
}

void write_devices(const ScheduleModel& schedule, ConstValues x, const ScheduleColumns& columns) {
  const double base_mva = schedule.model.network.base_mva;
  for (const StorageUnit& unit : schedule.storage) {
    columns.charge_mw[unit.row] = x[unit.charge] * base_mva;
    columns.discharge_mw[unit.row] = x[unit.discharge] * base_mva;
    columns.energy_mwh[unit.row] = x[unit.energy] * base_mva;
  }
  for (Index row = 0; row < count_of(schedule.trade); ++row) {
    columns.import_mw[row] = schedule.trade[row].imported.of(x) * base_mva;
    columns.export_mw[row] = schedule.trade[row].exported.of(x) * base_mva;
  }
  for (Index row = 0; row < count_of(schedule.model.dc_lines); ++row) {
    const DcLineVariables& line = schedule.model.dc_lines[row];
    if (line.backward.variable == kNone) continue;
    columns.counterflow_mw[row] = (line.backward.of(x) + std::min(line.net.of(x), 0.0)) * base_mva;
  }
}

void send_limits(optimize::Team& team, const std::vector<LimitState>& limits) {
  std::vector<double> values;
  for (const auto& [label, period, is_upper, limit, amount] : limits) {
    values.insert(values.end(),
                  {double(int(label.quantity)), double(label.row), double(period), double(is_upper), limit, amount});
  }
  team.send(0, std::array{double(values.size())});
  team.send(0, values);
}

void receive_limits(optimize::Team& team, int from, std::vector<LimitState>& limits) {
  std::array<double, 1> size{};
  team.receive(from, size);
  std::vector<double> values(static_cast<std::size_t>(size[0]));
  team.receive(from, values);
  for (const double* at = values.data(); at < values.data() + values.size(); at += 6) {
    limits.push_back({{Quantity(int(at[0])), Index(at[1])}, Index(at[2]), at[3] != 0, at[4], at[5]});
  }
}

void gather(const Horizon& horizon, ScheduleColumns columns, Result& result) {
  if (horizon.rank() != 0) {
    for (const Values* column : columns.all()) horizon.team()->send(0, *column);
    for (const auto* limits : {&result.binding, &result.broken}) send_limits(*horizon.team(), *limits);
    return;
  }
  for (int rank = 1; rank < horizon.ranks(); ++rank) {
    ScheduleColumns part = slice(columns, horizon.stages(), horizon.range_of(rank));
    for (const Values* column : part.all()) horizon.team()->receive(rank, *column);
    for (auto* limits : {&result.binding, &result.broken}) receive_limits(*horizon.team(), rank, *limits);
  }
}

}  // namespace

std::vector<Values*> ScheduleColumns::all() {
  grid::Tables& tables = network.network;
  std::vector<Values*> columns{&tables.vm_pu, &tables.va_deg, &tables.generator_p_mw, &tables.generator_q_mvar};
  for (grid::FlowColumns* flows : {&tables.branches, &tables.dc_lines}) {
    columns.insert(columns.end(), {&flows->p_from_mw, &flows->q_from_mvar, &flows->p_to_mw, &flows->q_to_mvar});
  }
  columns.insert(columns.end(), {&tables.loading_percent, &network.price, &network.reactive_price, &network.shed_mw});
  columns.insert(columns.end(), {&charge_mw, &discharge_mw, &energy_mwh, &import_mw, &export_mw, &counterflow_mw});
  columns.insert(columns.end(), {&cost, &losses_mw, &shed_mw});
  return columns;
}

void write_schedule(const ScheduleModel& schedule, const Horizon& horizon, const optimize::Point& point,
                    double tolerance_pu, ScheduleColumns columns, Result& result) {
  const Model& model = schedule.model;
  const optimize::StageRange own = horizon.own();
  const optimize::StageVectors before = horizon.previous_variables(model.structure, point.values);
  const Execution serial{.threads = 1, .cpu = horizon.execution().cpu, .cancelled = nullptr, .on_progress = nullptr};
  const double price = typical_price(model);
  std::vector<std::vector<LimitState>> binding(own.size()), broken(own.size());
  const Totals totals = horizon.reduce<Totals>([&](Index stage, int /*thread*/) {
    const Index k = stage - own.begin;
    const Period& period = schedule.periods[k];
    const PeriodPoint now{model, period, point.values[stage], point.multipliers[stage], before[stage], stage};
    const ScheduleColumns out = slice(columns, count_of(columns.cost), {k, k + 1});
    Summary summary = write_state(now, out.network, serial);
    write_devices(schedule, now.values, out);
    std::vector<double> rows(model.structure.rows);
    out.cost[0] = OpfProgram(model, {&period, 1}).evaluate(0, now.values.first(model.structure.variables), rows);
    out.losses_mw[0] = std::exchange(summary.losses_mw, summary.losses_mw * period.hours);
    out.shed_mw[0] = std::exchange(summary.shed_mw, summary.shed_mw * period.hours);
    list_broken(now, tolerance_pu, broken[k]);
    if (result.status == optimize::Status::solved) list_binding(now, price * period.hours, binding[k]);
    // Over a month, the units at their own limits would fill millions of rows that the dispatch already tells.
    std::erase_if(binding[k], [](const LimitState& limit) {
      const Quantity quantity = limit.label.quantity;
      return quantity == Quantity::generator_p || quantity == Quantity::generator_q ||
             quantity == Quantity::storage_power;
    });
    return Totals{summary, period.lost_load_mw * period.hours};
  });
  result.note(model);
  result.summary = totals.summary;
  result.lost_load_mw = totals.lost_mwh;
  result.binding.clear();
  result.broken.clear();
  for (Index k = 0; k < own.size(); ++k) {
    result.binding.insert(result.binding.end(), binding[k].begin(), binding[k].end());
    result.broken.insert(result.broken.end(), broken[k].begin(), broken[k].end());
  }
  gather(horizon, columns, result);
}

}  // namespace busbar::opf
