#include "studies/batch/patch.hpp"

namespace busbar::studies {

using grid::NodeKind;

NodeKind Patch::kind_of(Index node, const grid::NodalSystem& base) const noexcept {
  const auto found = std::ranges::lower_bound(nodes, node, {}, &NodeChange::node);
  return found != nodes.end() && found->node == node ? found->kind : base.kind[node];
}

PatchMaker::PatchMaker(const BaseCase& base, const std::vector<bool>& is_bridge)
    : base_(base), is_bridge_(is_bridge), network_(base.network) {
  system_.structure = base.grid.system.structure;
}

void PatchMaker::make(const Scenario& scenario, Patch& patch) {
  patch = {};
  patch.lost_load_mw = base_.grid.schedule.lost_load_mw;
  for (const Index row : scenario.branches) {
    const bool is_listed = std::ranges::count(patch.branches, row, &Patch::OpenBranch::row) > 0;
    if (is_listed || !grid::is_closed(network_, row) || !base_.grid.is_supplied(network_.branches.from[row])) continue;
    patch.branches.push_back({row, base_.grid.layout.ends(network_, row), grid::branch_admittance(network_, row)});
  }
  const bool may_split = patch.branches.size() > 1 || (!patch.branches.empty() && is_bridge_[patch.branches[0].row]);
  if (may_split || !scenario.generators.empty()) reschedule(scenario, patch);
}

// The rules for islands and references are the power flow's own: its schedule is made anew, and compared.
void PatchMaker::reschedule(const Scenario& scenario, Patch& patch) {
  const Outage outage(base_.network, scenario, network_);
  const grid::Layout& layout = base_.grid.layout;
  const grid::NodalSystem& before = base_.grid.system;
  sparse::DisjointSets joined(layout.nodes());
  for (Index branch = 0; branch < network_.branches.count; ++branch) {
    const auto [from, to] = layout.ends(network_, branch);
    if (grid::is_closed(network_, branch)) joined.join(from, to);
  }
  system_.islands = std::move(joined).components();
  patch.is_rescheduled = system_.islands.count != before.islands.count || !scenario.generators.empty();
  if (!patch.is_rescheduled) return;

  patch.lost_load_mw = grid::make_schedule(network_, layout, system_).lost_load_mw;
  patch.status = Reach::of(layout, system_).status_after(base_.reach);
  for (Index node = 0; node < layout.nodes(); ++node) {
    const Complex added_pu = system_.injection_pu[node] - before.injection_pu[node];
    if (system_.kind[node] != before.kind[node] || added_pu != 0.0) {
      patch.nodes.push_back({node, system_.kind[node], added_pu});
    }
  }
  find_starts(patch);
}

void PatchMaker::find_starts(Patch& patch) const {
  const Buffer<Complex>& voltage_pu = base_.state.voltage_pu;
  const Buffer<Index>& island = system_.islands.of;
  std::vector<Complex> turn(system_.islands.count, 1);
  for (const grid::Regulator& regulator : system_.regulators) {
    const Index at = regulator.node;
    if (system_.kind[at] != NodeKind::reference || base_.grid.system.kind[at] == NodeKind::reference) continue;
    turn[island[at]] = rotation(regulator.va_rad) * conj(voltage_pu[at]) / magnitude(voltage_pu[at]);
  }
  for (Index node = 0; node < system_.size(); ++node) {
    if (turn[island[node]] != 1.0) patch.starts.push_back({node, voltage_pu[node] * turn[island[node]]});
  }
  for (const grid::Regulator& regulator : system_.regulators) {
    const Complex turned = voltage_pu[regulator.node] * turn[island[regulator.node]];
    if (system_.kind[regulator.node] == NodeKind::reference) {
      patch.starts.push_back({regulator.node, regulator.vm_pu * rotation(regulator.va_rad)});
    } else if (std::abs(squared(turned) - squared(regulator.vm_pu)) > 1e-12) {
      patch.starts.push_back({regulator.node, turned * (regulator.vm_pu / magnitude(turned))});
    }
  }
}

}  // namespace busbar::studies
