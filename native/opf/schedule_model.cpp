#include "opf/schedule_model.hpp"

namespace busbar::opf {
namespace {

void set_column(Numbers& column, const Profile& profile, Index period, Index rows) {
  if (!profile.empty()) column.assign(std::span(profile).subspan(std::size_t(period) * rows, rows));
}

Case widest_case(const Case& source, const Timeline& timeline) {
  Case widest = source;
  grid::Generators& generators = widest.network.generators;
  for (std::size_t k = 0; k < timeline.p_max_mw.size(); ++k) {
    const Index row = k % generators.count;
    generators.p_max_mw.set(row, std::max(generators.p_max_mw[row], timeline.p_max_mw[k]), generators.count);
    widest.p_min_mw.set(row, std::min(widest.p_min_mw[row], timeline.p_max_mw[k]), generators.count);
  }
  for (std::size_t k = 0; k < timeline.p_min_mw.size(); ++k) {
    const Index row = k % generators.count;
    widest.p_min_mw.set(row, std::min(widest.p_min_mw[row], timeline.p_min_mw[k]), generators.count);
  }
  widest.network.storage.p_mw.assign(0.0);
  return widest;
}

}  // namespace

ScheduleModel::ScheduleModel(const Case& source, const Timeline& timeline, const ModelOptions& options)
    : timeline_(timeline),
      given_(source.network),
      given_p_min_mw_(source.p_min_mw),
      case_(widest_case(source, timeline)),
      model(case_, options) {
  add_storage();
  add_ramps();
  add_trade();
  model.finish();
}

/// E(t) - E(t-1) = hours (charge * efficiency - discharge / efficiency)
void ScheduleModel::add_storage() {
  const grid::Storage& units = model.network.storage;
  const double per_unit = 1 / model.network.base_mva;
  for (Index row = 0; row < units.count; ++row) {
    if (units.in_service[row] == 0 || !model.grid.is_supplied(units.bus[row])) continue;
    const Interval power{0, timeline_.storage_p_max_mw[row] * per_unit};
    const Interval level{0, timeline_.capacity_mwh[row] * per_unit};
    const double loss_price = model.options.objective == Objective::losses ? model.network.base_mva : 0;
    StorageUnit unit{};
    unit.row = row;
    unit.charge = model.add_variable(power, {Quantity::storage_power, row}, -loss_price);
    unit.discharge = model.add_variable(power, {Quantity::storage_power, row}, loss_price);
    unit.energy = model.add_variable(level, {Quantity::storage_energy, row});
    model.inject(unit.charge, units.bus[row], -1);
    model.inject(unit.discharge, units.bus[row], 1);
    unit.balance = model.add_row({0, 0}, {Quantity::storage_balance, row});
    model.add_term(unit.balance, unit.energy, 1);
    unit.term = model.add_term(unit.balance, unit.charge, 0);
    model.add_term(unit.balance, unit.discharge, 0);
    model.structure.links.push_back({unit.balance, unit.energy, true});
    if (timeline_.storage_end == StorageEnd::cyclic) {
      // A copy of the first level travels through every period, so that only neighbours are ever linked.
      const Index first = model.add_variable({-level.upper, 2 * level.upper});
      model.add_term(unit.balance, first, 0);
      model.add_term(unit.carry = model.add_row({0, 0}), first, 1);
      model.structure.links.push_back({unit.carry, first, true});
      model.add_term(unit.closing = model.add_row({}), first, -1);
      model.add_term(unit.closing, unit.energy, 1);
      model.structure.groups.push_back({{unit.energy, first}, {unit.closing, kNone}});
    }
    storage.push_back(unit);
  }
}

void ScheduleModel::add_ramps() {
  if (timeline_.periods() < 2) return;
  const double shortest = *std::min_element(timeline_.hours.begin(), timeline_.hours.end());
  for (Index row = 0; row < count_of(model.generators); ++row) {
    const Index variable = model.generators[row].p.variable;
    const double range_mw = model.network.generators.p_max_mw[row] - case_.p_min_mw[row];
    if (variable == kNone || timeline_.ramp_mw_per_hour[row] * shortest >= range_mw) continue;
    const Index limit = model.add_row({}, {Quantity::ramp, row});
    model.add_term(limit, variable, 1);
    model.structure.links.push_back({limit, variable, false});
    ramps_.emplace_back(row, limit);
  }
}

void ScheduleModel::add_trade() {
  const Trade& given = timeline_.trade;
  trade.resize(given.count);
  for (Index row = 0; row < given.count; ++row) {
    if (!model.grid.is_supplied(given.bus[row])) continue;
    const auto add = [&](double limit_mw, double sign) {
      const Index variable = model.add_variable({0, limit_mw / model.network.base_mva});
      model.inject(variable, given.bus[row], sign);
      return Scaled{variable};
    };
    trade[row] = {add(given.import_max_mw[row], 1), add(given.export_max_mw[row], -1)};
  }
}

void ScheduleModel::set_storage(Period& period, Index index) const {
  const double per_unit = 1 / model.network.base_mva;
  const bool is_first = index == 0, is_last = index == timeline_.periods() - 1;
  for (const StorageUnit& unit : storage) {
    period.coefficients[unit.term] = -period.hours * timeline_.charge_efficiency[unit.row];
    period.coefficients[unit.term + 1] = period.hours / timeline_.discharge_efficiency[unit.row];
    const double initial = timeline_.initial_mwh[unit.row] * per_unit;
    double final = timeline_.final_mwh[unit.row] * per_unit;
    if (timeline_.storage_end == StorageEnd::cyclic) {
      if (is_first) period.coefficients[unit.term + 2] = -1, period.rows[unit.carry] = {};
      if (is_last) period.rows[unit.closing] = {0, 0};
      continue;
    }
    if (timeline_.storage_end == StorageEnd::fixed && std::isnan(final)) final = initial;
    if (is_first) period.rows[unit.balance] = {initial, initial};
    if (is_last && timeline_.storage_end != StorageEnd::free && !std::isnan(final)) {
      period.variables[unit.energy] = {final, final};
    }
  }
}

void ScheduleModel::make_periods(Start start, const optimize::Horizon& horizon) {
  const StartValues start_values(model, start, horizon.execution());
  const double base_mva = model.network.base_mva;
  periods.resize(horizon.own().size());
  horizon.for_each([&](Index index, int /*thread*/) {
    Period& period = periods[index - horizon.own().begin] = model.base;
    period.hours = timeline_.hours[index];
    grid::Network now = model.network;
    now.generators = given_.generators;
    Numbers p_min_mw = given_p_min_mw_;
    set_column(now.loads.p_mw, timeline_.load_p_mw, index, now.loads.count);
    set_column(now.loads.q_mvar, timeline_.load_q_mvar, index, now.loads.count);
    set_column(p_min_mw, timeline_.p_min_mw, index, now.generators.count);
    set_column(now.generators.p_max_mw, timeline_.p_max_mw, index, now.generators.count);
    set_column(now.generators.q_min_mvar, timeline_.q_min_mvar, index, now.generators.count);
    set_column(now.generators.q_max_mvar, timeline_.q_max_mvar, index, now.generators.count);
    model.set_demand(period, now, p_min_mw);
    set_storage(period, index);
    for (const auto& [generator, row] : ramps_) {
      if (index == 0) break;
      const double change = timeline_.ramp_mw_per_hour[generator] * timeline_.hours[index - 1] / base_mva;
      period.rows[row] = {-change, change};
    }
    const bool is_priced = model.options.objective == Objective::cost;
    for (std::size_t row = 0; row < trade.size(); ++row) {
      if (trade[row].imported.variable == kNone) continue;
      const std::size_t at = index * trade.size() + row;
      period.prices[trade[row].imported.variable] = base_mva * (is_priced ? timeline_.trade.import_price[at] : 1);
      period.prices[trade[row].exported.variable] = -base_mva * (is_priced ? timeline_.trade.export_price[at] : 1);
    }
    start_values.apply(period);
  });
}

}  // namespace busbar::opf
