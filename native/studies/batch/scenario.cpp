#include "studies/batch/scenario.hpp"

namespace busbar::studies {

ProfileMap::ProfileMap(const grid::Network& network, std::span<const Target> targets) {
  const std::array counts{network.loads.count, network.generators.count, network.storage.count};
  for (Index column = 0; column < count_of(targets); ++column) {
    const auto [table, field, row] = targets[column];
    const auto at = static_cast<int>(field);
    std::vector<DeviceColumns>& rows = tables_[static_cast<int>(table)];
    rows.resize(counts[static_cast<int>(table)]);
    is_set_[at] = true;
    if (row != kNone) {
      rows[row].of_field[at] = column;
      continue;
    }
    for (DeviceColumns& device : rows) {
      Index& slot = field == Field::scale ? device.shared_scale : device.of_field[at];
      if (slot == kNone) slot = column;
    }
  }
}

void ProfileMap::apply(const grid::Network& base, const double* values, grid::Network& network) const {
  const auto value = [&](Index column, double otherwise) { return column == kNone ? otherwise : values[column]; };
  const auto set_powers = [&](Table table, const auto& given, auto& devices) {
    for (Index row = 0; row < count_of(tables_[static_cast<int>(table)]); ++row) {
      const DeviceColumns at = columns(table, row);
      const double scale = value(at.shared_scale, 1) * value(at[Field::scale], 1);
      const double q_scale = table == Table::loads ? scale : 1;
      devices.p_mw.set(row, value(at[Field::p_mw], given.p_mw[row]) * scale, given.count);
      devices.q_mvar.set(row, value(at[Field::q_mvar], given.q_mvar[row]) * q_scale, given.count);
    }
  };
  set_powers(Table::loads, base.loads, network.loads);
  set_powers(Table::generators, base.generators, network.generators);
  set_powers(Table::storage, base.storage, network.storage);

  grid::Generators& generators = network.generators;
  for (Index row = 0; row < generators.count; ++row) {
    const DeviceColumns at = columns(Table::generators, row);
    if (at[Field::vm_set_pu] != kNone) generators.vm_set_pu.set(row, values[at[Field::vm_set_pu]], generators.count);
    if (at[Field::p_max_mw] != kNone) generators.p_max_mw.set(row, values[at[Field::p_max_mw]], generators.count);
  }
}

Outage::Outage(const grid::Network& base, const Scenario& scenario, grid::Network& network)
    : base_(base), scenario_(scenario), network_(network) {
  set(true);
}

Outage::~Outage() { set(false); }

void Outage::set(bool is_out) {
  for (const Index row : scenario_.branches) {
    network_.branches.in_service.set(row, is_out ? 0 : base_.branches.in_service[row], base_.branches.count);
  }
  for (const Index row : scenario_.generators) {
    network_.generators.in_service.set(row, is_out ? 0 : base_.generators.in_service[row], base_.generators.count);
  }
}

}  // namespace busbar::studies
