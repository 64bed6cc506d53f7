#include "power_flow/q_limits.hpp"

#include <set>

#include "power_flow/start.hpp"

namespace busbar::power_flow {
namespace {

using grid::Limit;

constexpr int kMostRounds = 200;
constexpr int kMostFailedRounds = 12;

struct Switch {
  Index regulator;
  Limit to;
  /// How far the regulator is from where it belongs; releases first, since they support the voltage.
  double urgency;
};

std::vector<Switch> wanted_switches(const grid::NodalSystem& system, const State& state, Run& run) {
  run.begin(system, state);
  std::vector<Switch> switches;
  for (Index index = 0; index < count_of(system.regulators); ++index) {
    const grid::Regulator& regulator = system.regulators[index];
    if (system.kind[regulator.node] == grid::NodeKind::reference) continue;
    const double vm_pu = magnitude(state.voltage_pu[regulator.node]);
    const double q_pu = run.balance.surplus_pu(regulator.node).imag() + regulator.scheduled_q_pu();
    const Limit to = wanted_limit(regulator, vm_pu, q_pu, run.settings.tolerance_pu);
    if (to == regulator.limit) continue;
    const double excess = std::max(q_pu - regulator.q_max_pu, regulator.q_min_pu - q_pu);
    switches.push_back({index, to, regulator.limit == Limit::none ? excess : 1e6 + std::abs(vm_pu - regulator.vm_pu)});
  }
  std::stable_sort(switches.begin(), switches.end(),
                   [](const Switch& a, const Switch& b) { return a.urgency > b.urgency; });
  return switches;
}

std::vector<Limit> limits_of(const grid::NodalSystem& system) {
  std::vector<Limit> limits;
  for (const grid::Regulator& regulator : system.regulators) limits.push_back(regulator.limit);
  return limits;
}

void set_limits(grid::NodalSystem& system, const std::vector<Limit>& limits) noexcept {
  for (Index index = 0; index < count_of(limits); ++index) {
    if (system.regulators[index].limit != limits[index]) system.set_limit(system.regulators[index], limits[index]);
  }
}

/// The limits after all the switches. If those have been tried, after the more urgent half, and so on, or after any one
/// switch; this is what ends a cycle. Empty if all of them have been tried.
std::vector<Limit> untried_limits(const std::vector<Limit>& present, std::span<const Switch> switches,
                                  const std::set<std::vector<Limit>>& tried) {
  const auto after = [&](std::span<const Switch> chosen) {
    std::vector<Limit> limits = present;
    for (const Switch& change : chosen) limits[change.regulator] = change.to;
    return limits;
  };
  for (std::size_t count = switches.size(); count > 1; count /= 2) {
    if (auto limits = after(switches.first(count)); !tried.contains(limits)) return limits;
  }
  for (std::size_t k = 0; k < switches.size(); ++k) {
    if (auto limits = after(switches.subspan(k, 1)); !tried.contains(limits)) return limits;
  }
  return {};
}

}  // namespace

Limit wanted_limit(const grid::Regulator& regulator, double vm_pu, double q_pu, double tolerance_pu) noexcept {
  if (regulator.limit == Limit::none) {
    if (q_pu > regulator.q_max_pu + tolerance_pu) return Limit::upper;
    return q_pu < regulator.q_min_pu - tolerance_pu ? Limit::lower : Limit::none;
  }
  const double above = vm_pu - regulator.vm_pu;
  if (above * static_cast<int>(regulator.limit) <= tolerance_pu) return regulator.limit;
  // With no range, both limits are one output and nothing needs to be solved again.
  if (regulator.q_min_pu == regulator.q_max_pu) return regulator.limit;
  return Limit::none;
}

bool enforce_q_limits(grid::NodalSystem& system, State& state, Run& run, const std::function<bool()>& solve) {
  std::set<std::vector<Limit>> tried{limits_of(system)};
  std::vector<Switch> switches = wanted_switches(system, state, run);
  int failures = 0;
  for (int round = 0; !switches.empty(); ++round) {
    const std::vector<Limit> present = limits_of(system);
    const std::vector<Limit> next = untried_limits(present, switches, tried);
    if (next.empty() || round == kMostRounds || failures == kMostFailedRounds) {
      run.outcome.limits_unsettled = true;
      run.outcome.weakest_nodes.clear();
      for (const Switch& change : std::span(switches).first(std::min<std::size_t>(switches.size(), 5))) {
        run.outcome.weakest_nodes.push_back(system.regulators[change.regulator].node);
      }
      return false;
    }
    tried.insert(next);
    const State solved = state;
    set_limits(system, next);
    apply_set_points(system, state.voltage_pu);
    if (solve()) {
      switches = wanted_switches(system, state, run);
    } else {
      ++failures;
      state = solved;
      set_limits(system, present);
    }
  }
  return true;
}

}  // namespace busbar::power_flow
