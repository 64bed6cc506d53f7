// The part of the model that injects power and costs money: generators, DC lines and loads.
#include "opf/model.hpp"

namespace busbar::opf {
namespace {

/// A dispatchable load is a generator that can only consume. As in MATPOWER, it keeps the power factor of its limits
/// if just one of its reactive limits is zero. Returns Q / P, or NaN for any other generator.
double fixed_power_factor(const Case& source, Index row) noexcept {
  const grid::Generators& generators = source.network.generators;
  const double q_min = generators.q_min_mvar[row], q_max = generators.q_max_mvar[row];
  const bool is_load = source.p_min_mw[row] < 0 && generators.p_max_mw[row] == 0;
  const double ratio = (q_min + q_max) / source.p_min_mw[row];
  return is_load && (q_min == 0) != (q_max == 0) && std::isfinite(ratio) ? ratio : kNaN;
}

/// The corners of the convex hull from below, as (power, cost).
std::vector<Complex> lower_hull(const std::vector<double>& pairs) {
  std::vector<Complex> hull;
  for (std::size_t k = 0; k + 1 < pairs.size(); k += 2) {
    const Complex next(pairs[k], pairs[k + 1]);
    const auto slope = [](Complex run) { return run.imag() / run.real(); };
    while (hull.size() > 1 && slope(hull.back() - hull[hull.size() - 2]) >= slope(next - hull.back())) hull.pop_back();
    hull.push_back(next);
  }
  return hull;
}

}  // namespace

void Model::add_generators() {
  const grid::Generators& given = network.generators;
  const double per_unit = 1 / network.base_mva;
  generators.resize(given.count);
  for (Index row = 0; row < given.count; ++row) {
    if (!grid.schedule.sources[row].running) continue;
    Output& output = generators[row];
    const double price = options.objective == Objective::losses ? network.base_mva : 0;
    const Interval range{source.p_min_mw[row], given.p_max_mw[row]};
    output.p.variable = add_variable(range.times(per_unit), {Quantity::generator_p, row}, price);
    const double ratio = options.is_dc() ? kNaN : fixed_power_factor(source, row);
    inject(output.p.variable, given.bus[row], {1, std::isnan(ratio) ? 0 : ratio});
    add_cost(source.active_costs, row, output.p);
    if (options.is_dc()) continue;
    if (std::isnan(ratio)) {
      const Interval reactive{given.q_min_mvar[row], given.q_max_mvar[row]};
      output.q.variable = add_variable(reactive.times(per_unit), {Quantity::generator_q, row});
      inject(output.q.variable, given.bus[row], {0, 1});
    } else {
      output.q = {output.p.variable, ratio};
    }
    add_cost(source.reactive_costs, row, output.q);
  }
}

void Model::add_dc_lines() {
  const grid::DcLines& given = network.dc_lines;
  const double per_unit = 1 / network.base_mva;
  dc_lines.resize(given.count);
  for (Index row = 0; row < given.count; ++row) {
    if (!grid.schedule.sources[grid::dc_source(network, row, 0)].running) continue;
    DcLineVariables& line = dc_lines[row];
    const Interval range = Interval{source.dc_p_min_mw[row], source.dc_p_max_mw[row]}.times(per_unit);
    const double loss = given.loss_share[row];
    const Index net = line.net.variable = add_variable(range, {Quantity::dc_line_p, row});
    inject(net, given.from.bus[row], -1);
    inject(net, given.to.bus[row], 1 - loss);
    add_cost(source.dc_line_costs, row, line.net);
    if (range.lower < 0 && loss != 0) {
      // Losses follow the size of the flow, so each direction has its own: forward = net + backward >= 0.
      const Index backward = line.backward.variable = add_variable({0, -1.001 * range.lower});
      inject(backward, given.from.bus[row], -loss);
      inject(backward, given.to.bus[row], -loss);
      const Index forward = add_row({0, 1.001 * std::max(range.upper, 0.0)});
      add_term(forward, net, 1);
      add_term(forward, backward, 1);
      structure.groups.push_back({{net, backward}, {forward, kNone}});
    }
    for (int end = 0; end < 2 && !options.is_dc(); ++end) {
      const grid::DcTerminals& terminals = end == 0 ? given.from : given.to;
      const Interval reactive{terminals.q_min_mvar[row], terminals.q_max_mvar[row]};
      const Quantity quantity = end == 0 ? Quantity::dc_line_q_from : Quantity::dc_line_q_to;
      line.q[end].variable = add_variable(reactive.times(per_unit), {quantity, row});
      inject(line.q[end].variable, terminals.bus[row], {0, 1});
    }
  }
}

void Model::add_cost(const std::vector<Cost>& costs, Index row, Scaled power) {
  if (options.objective != Objective::cost || row >= count_of(costs)) return;
  const Cost& cost = costs[row];
  if (cost.is_piecewise) return add_piecewise_cost(cost, power);
  Curve curve{power.variable, {}};
  double scale = 1;
  for (Index k = 0; k < count_of(cost.values); ++k, scale *= power.factor * network.base_mva) {
    if (k == 0) base.fixed_cost += cost.values[k];
    if (k == 1) base.prices[power.variable] += cost.values[k] * scale;
    if (k >= 2) curve.coefficients.push_back(cost.values[k] * scale);
  }
  while (!curve.coefficients.empty() && curve.coefficients.back() == 0) curve.coefficients.pop_back();
  if (!curve.coefficients.empty()) curves.push_back(std::move(curve));
}

/// The power is the sum of one variable for each segment. Unlike rows under an epigraph, these are eliminated without
/// cancellation. The outer segments run on past the power's own limits.
void Model::add_piecewise_cost(const Cost& cost, Scaled power) {
  const std::vector<Complex> corners = lower_hull(cost.values);
  if (corners.empty()) return;
  base.fixed_cost += corners[0].imag();
  if (corners.size() == 1) return;
  const auto at = [&](Index k) { return corners[k].real() / network.base_mva; };
  const auto price = [&](Index k) { return (corners[k + 1] - corners[k]).imag() / (at(k + 1) - at(k)); };
  const Index segments = count_of(corners) - 1;
  if (segments == 1) {
    base.prices[power.variable] += price(0) * power.factor;
    base.fixed_cost -= price(0) * at(0);
    return;
  }
  const Interval range = base.variables[power.variable].times(power.factor);
  const double margin = 0.1 * (at(segments) - at(0));
  const Index row = add_row({at(0), at(0)});
  add_term(row, power.variable, power.factor);
  for (Index k = 0; k < segments; ++k) {
    Interval span{0, at(k + 1) - at(k)};
    if (k == 0) span.lower = std::min({range.lower, range.upper, at(0)}) - at(0) - margin;
    if (k == segments - 1) span.upper = std::max({range.lower, range.upper, at(segments)}) - at(k) + margin;
    add_term(row, add_variable(span, {}, price(k)), -1);
  }
}

void Model::add_shedding() {
  const grid::Loads& loads = network.loads;
  for (Index row = 0; row < loads.count && options.shedding_price > 0; ++row) {
    if (loads.in_service[row] == 0 || !grid.is_supplied(loads.bus[row])) continue;
    const Index variable = add_variable({0, 0}, {}, options.shedding_price * network.base_mva);
    shedding.push_back({row, variable, inject(variable, loads.bus[row], {1, 1})});
  }
}

void Model::set_demand(Period& period, const grid::Network& now, const Numbers& p_min_mw) const {
  // With nothing scheduled for what is dispatched, the power flow's schedule is what remains fixed.
  grid::Network idle = now;
  for (Numbers* column : {&idle.generators.p_mw, &idle.generators.q_mvar, &idle.dc_lines.p_mw,
                          &idle.dc_lines.from.q_mvar, &idle.dc_lines.to.q_mvar}) {
    column->assign(0.0);
  }
  grid::NodalSystem system;
  system.structure = grid.system.structure;
  system.islands = grid.system.islands;
  period.lost_load_mw = grid::make_schedule(idle, grid.layout, system).lost_load_mw;
  period.fixed_injection_pu.assign(system.injection_pu.begin(), system.injection_pu.end());
  period.voltage_terms = std::move(system.voltage_terms);
  if (!grid.layout.ties.empty()) period.loads = now.loads;

  const double per_unit = 1 / network.base_mva;
  for (Index row = 0; row < now.generators.count; ++row) {
    const auto [p, q] = generators[row];
    if (p.variable == kNone) continue;
    // What is not available cannot be made to run.
    const double p_max_mw = now.generators.p_max_mw[row];
    period.variables[p.variable] = Interval{std::min(p_min_mw[row], p_max_mw), p_max_mw}.times(per_unit);
    if (q.variable == kNone || q.variable == p.variable) continue;
    period.variables[q.variable] =
        Interval{now.generators.q_min_mvar[row], now.generators.q_max_mvar[row]}.times(per_unit);
  }
  for (const auto [load, variable, injection] : shedding) {
    const double p_mw = std::max(now.loads.p_mw[load], 0.0);
    period.variables[variable] = {0, p_mw * per_unit};
    period.injection_factors[injection] = {1, p_mw > 0 ? now.loads.q_mvar[load] / p_mw : 0};
  }
  if (options.objective != Objective::losses) return;
  // What is generated beyond the demand is lost, and what is shed is not demanded.
  period.fixed_cost = 0;
  for (const Complex power : period.fixed_injection_pu) period.fixed_cost += power.real() * network.base_mva;
  for (const grid::VoltageTerm& term : period.voltage_terms)
    period.fixed_cost += term.power_pu.real() * network.base_mva;
}

}  // namespace busbar::opf
