#include "power_flow/branch_flow.hpp"

#include "runtime/rotation.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;

double dot(Complex a, Complex b) noexcept { return a.real() * b.real() + a.imag() * b.imag(); }

}  // namespace

bool BranchFlow::build(const grid::Grid& grid, const State& state, Outcome& outcome) {
  system_ = &grid.system;
  const sparse::Pattern& pattern = system_->pattern();
  if (!has_no_pv_node(*system_, outcome)) return false;
  links_.clear();
  links_.reserve(system_->size());
  link_of_node_.assign(system_->size(), kNone);
  const auto branch_out = [&](Index node) {
    const Index own = link_of_node_[node];
    const Index parent_node = own == kNone ? kNone : links_[own].parent_node;
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      const Index child = pattern.column[entry];
      if (child == node || child == parent_node || system_->admittance_pu[entry] == Complex()) continue;
      if (system_->kind[child] == NodeKind::reference) return outcome.stop_at("secondReference", {child});
      if (link_of_node_[child] != kNone) return outcome.stop_at("loop", {node, child});
      link_of_node_[child] = size();
      const Complex own_admittance = system_->admittance_pu[pattern.diagonal[child]];
      links_.push_back({child, own, node, {}, {}, own_admittance, 0, {}, squared(state.voltage_pu[node])});
    }
    return true;
  };
  for (const grid::Regulator& regulator : system_->regulators) {
    if (system_->kind[regulator.node] != NodeKind::reference) continue;
    Index next = size();
    if (!branch_out(regulator.node)) return false;
    for (; next < size(); ++next) {
      if (!branch_out(links_[next].node)) return false;
    }
  }
  return join_branches(grid, outcome);
}

// Parallel branches with one ratio are one link. With different ratios they drive a current round their loop.
bool BranchFlow::join_branches(const grid::Grid& grid, Outcome& outcome) {
  const grid::Branches& branches = grid.network->branches;
  bool is_tree = true;
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    if (ends.from == ends.to || system_->kind[ends.from] == NodeKind::unsupplied) return;
    const Index fed = link_of_node_[ends.to];
    const bool is_outward = fed != kNone && links_[fed].parent_node == ends.from;
    const Index own = is_outward ? fed : link_of_node_[ends.from];
    if (own == kNone || (!is_outward && links_[own].parent_node != ends.to)) {
      is_tree = outcome.stop_at("loop", {ends.from, ends.to});
      return;
    }
    Link& link = links_[own];
    const Complex tap = branches.tap_ratio[branch] * rotation(to_radians(branches.shift_deg[branch]));
    const Complex ratio = is_outward ? reciprocal(tap) : tap;
    if (link.gain != 0 && squared(ratio - link.ratio) > 1e-28) is_tree = outcome.stop_at("loop", {ends.from, ends.to});
    link.ratio = ratio;
    link.gain = squared(ratio);
    // An admittance until all parallel branches are in.
    link.impedance += reciprocal(Complex(branches.r_pu[branch], branches.x_pu[branch]) * (is_outward ? 1 : link.gain));
  });
  for (Link& link : links_) {
    link.shunt -= link.impedance;
    if (link.parent != kNone) links_[link.parent].shunt -= link.gain * link.impedance;
    link.impedance = reciprocal(link.impedance);
    link.loss_impedance = link.impedance / link.gain;
  }
  return is_tree;
}

BranchFlow::Point BranchFlow::flat() const {
  Point point(size());
  for (Index k = 0; k < size(); ++k) point[k].voltage = links_[k].gain * parent_voltage(point, k);
  return point;
}

void BranchFlow::find_demand(const Point& point) {
  residuals_.resize(size());
  voltage_slope_.resize(size());
  for (Index k = 0; k < size(); ++k) {
    voltage_slope_[k] = conj(links_[k].shunt);
    residuals_[k].power = voltage_slope_[k] * point[k].voltage - system_->injection_pu[links_[k].node];
  }
  for (const grid::VoltageTerm& term : system_->voltage_terms) {
    const Index k = link_of_node_[term.node];
    if (k == kNone) continue;
    const Complex injected = term.at(std::sqrt(point[k].voltage));
    residuals_[k].power -= injected;
    voltage_slope_[k] -= injected * (term.exponent / (2 * point[k].voltage));
  }
}

double BranchFlow::evaluate(const Point& point) {
  find_demand(point);
  double sum = 0;
  for (Index k = size(); k-- > 0;) {
    const Link& link = links_[k];
    const BranchState& at = point[k];
    BranchResidual& residual = residuals_[k];
    residual.power += link.loss_impedance * at.current - at.power;
    residual.voltage = at.voltage - link.gain * parent_voltage(point, k) +
                       dot(link.impedance, 2.0 * at.power - link.loss_impedance * at.current);
    if (link.parent != kNone) residuals_[link.parent].power += at.power;
    sum += squared(residual.power) + squared(residual.voltage);
  }
  return sum;
}

void BranchFlow::find_newton_direction(const Point& point, Point& direction) {
  // Until a link's turn comes, its `power` in both holds the sum over its children, affine in its own dv.
  direction.assign(size(), {});
  slope_.assign(size(), {});
  for (Index k = size(); k-- > 0;) {
    const Link& link = links_[k];
    const BranchState& at = point[k];
    const Complex fixed = direction[k].power + residuals_[k].power;
    const Complex per_voltage = slope_[k].power + voltage_slope_[k];
    // Equation 10 and the tangent of equation 11, in dv and dl.
    const double a = 1 + 2 * dot(link.impedance, per_voltage);
    const double b = dot(link.impedance, link.loss_impedance);
    const double c = -2 * dot(at.power, per_voltage);
    const double d = parent_voltage(point, k) - 2 * dot(at.power, link.loss_impedance);
    const double per_determinant = 1 / (a * d - b * c);
    const auto solve = [&](double first, double second, Complex power) {
      const double voltage = (d * first - b * second) * per_determinant;
      const double current = (a * second - c * first) * per_determinant;
      return BranchState{power + per_voltage * voltage + link.loss_impedance * current, current, voltage};
    };
    direction[k] = solve(-residuals_[k].voltage - 2 * dot(link.impedance, fixed), 2 * dot(at.power, fixed), fixed);
    slope_[k] = solve(link.gain, -at.current, 0);
    if (link.parent == kNone) continue;
    direction[link.parent].power += direction[k].power;
    slope_[link.parent].power += slope_[k].power;
  }
  for (Index k = 0; k < size(); ++k) {
    if (links_[k].parent == kNone) continue;
    const double above = direction[links_[k].parent].voltage;
    direction[k].power += slope_[k].power * above;
    direction[k].current += slope_[k].current * above;
    direction[k].voltage += slope_[k].voltage * above;
  }
}

void BranchFlow::sweep_forward(Point& point) const noexcept {
  for (Index k = 0; k < size(); ++k) {
    const Link& link = links_[k];
    BranchState& at = point[k];
    const double above = parent_voltage(point, k);
    at.current = squared(at.power) / above;
    at.voltage = link.gain * above - dot(link.impedance, 2.0 * at.power - link.loss_impedance * at.current);
  }
}

void BranchFlow::sweep_backward(Point& point) {
  find_demand(point);
  for (Index k = size(); k-- > 0;) {
    const Complex received = residuals_[k].power;
    point[k].power = received + links_[k].impedance * (squared(received) / point[k].voltage);
    if (links_[k].parent != kNone) residuals_[links_[k].parent].power += point[k].power;
  }
}

void BranchFlow::write_voltages(const Point& point, State& state) const noexcept {
  for (Index k = 0; k < size(); ++k) {
    const Link& link = links_[k];
    const Complex turned = link.ratio * state.voltage_pu[link.parent_node] *
                           (link.gain * parent_voltage(point, k) - link.impedance * conj(point[k].power));
    state.voltage_pu[link.node] = turned * std::sqrt(point[k].voltage / squared(turned));
  }
}

}  // namespace busbar::power_flow
