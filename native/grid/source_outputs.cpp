// Shares what a node supplies among its sources.
#include <algorithm>

#include "grid/tables.hpp"

namespace busbar::grid {
namespace {

double clamped(double q_pu, const Source& source) noexcept {
  return std::min(std::max(q_pu, source.q_min_pu), source.q_max_pu);
}

/// The level at which sources that all give the same, each within its limits, add up to `total_pu`.
double common_level(const std::vector<const Source*>& sources, double total_pu) {
  double bound = std::abs(total_pu);
  for (const Source* source : sources) bound += std::abs(clamped(0, *source));
  double low = -bound;
  double high = bound;
  for (int halving = 0; halving < 60; ++halving) {
    const double level = (low + high) / 2;
    double sum = 0;
    for (const Source* source : sources) sum += clamped(level, *source);
    (sum < total_pu ? low : high) = level;
  }
  return high;
}

/// Every source stands at the same fraction of its range; where a range is infinite, at the same output. Either way
/// each is within its own limits whenever the total is within their sum.
void share_reactive_power(const Regulator& regulator, const std::vector<const Source*>& sources, double total_pu,
                          std::vector<double>& shares_pu) {
  const double range = regulator.q_max_pu - regulator.q_min_pu;
  const bool by_range = range > 0 && range < kInfinity;
  const double level = by_range ? (total_pu - regulator.q_min_pu) / range : common_level(sources, total_pu);
  shares_pu.clear();
  double rest = total_pu;
  for (const Source* source : sources) {
    shares_pu.push_back(by_range ? source->q_min_pu + level * (source->q_max_pu - source->q_min_pu)
                                 : clamped(level, *source));
    rest -= shares_pu.back();
  }
  for (double& share : shares_pu) share += rest / count_of(sources);
}

}  // namespace

std::vector<Complex> source_outputs(const Grid& grid, std::span<const Complex> regulator_power_pu,
                                    std::span<const double> shared_slack_pu) {
  const std::vector<Source>& sources = grid.schedule.sources;
  std::vector<Complex> outputs(sources.size());
  // The sources of each regulator, as linked lists.
  std::vector<Index> first(regulator_power_pu.size(), kNone);
  std::vector<Index> next(sources.size(), kNone);
  for (Index index = 0; index < count_of(sources); ++index) {
    const Source& source = sources[index];
    outputs[index] = source.power_pu;
    if (source.regulator == kNone) continue;
    next[index] = std::exchange(first[source.regulator], index);
    const Complex given = regulator_power_pu[source.regulator];
    outputs[index] = Complex(source.power_pu.real() + (source.is_slack ? given.real() : 0), given.imag());
    if (shared_slack_pu.empty()) continue;
    outputs[index] +=
        source.slack_weight * shared_slack_pu[grid.system.islands.of[grid.layout.node_of_bus[source.bus]]];
  }

  std::vector<const Source*> group;
  std::vector<double> shares_pu;
  for (Index regulator = 0; regulator < count_of(first); ++regulator) {
    if (next[first[regulator]] == kNone) continue;
    group.clear();
    for (Index index = first[regulator]; index != kNone; index = next[index]) group.push_back(&sources[index]);
    share_reactive_power(grid.system.regulators[regulator], group, regulator_power_pu[regulator].imag(), shares_pu);
    for (Index k = 0; k < count_of(group); ++k) outputs[group[k] - sources.data()].imag(shares_pu[k]);
  }

  for (Complex& output : outputs) {
    output *= grid.network->base_mva;
    if (grid.physics == Physics::dc) output.imag(0);
  }
  return outputs;
}

}  // namespace busbar::grid
