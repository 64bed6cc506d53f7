#include "studies/batch/injections.hpp"

namespace busbar::studies {

InjectionPlan::InjectionPlan(const BaseCase& base, const ProfileMap& profiles)
    : fixed_pu_(base.grid.system.size(), Complex()), is_loaded_(fixed_pu_.size()) {
  const grid::Network& network = base.network;
  const double per_mva = 1 / network.base_mva;
  add_loads(base, profiles);
  const std::vector<grid::Source>& sources = base.grid.schedule.sources;
  for (Index row = 0; row < count_of(sources); ++row) {
    const grid::Source& source = sources[row];
    if (!source.running) continue;
    const DeviceColumns columns =
        row < network.generators.count ? profiles.columns(Table::generators, row) : DeviceColumns{};
    add(base, source.bus, columns, source.power_pu * network.base_mva,
        {per_mva, source.regulator == kNone ? per_mva : 0});
  }
  const grid::Storage& storage = network.storage;
  for (Index row = 0; row < storage.count; ++row) {
    if (storage.in_service[row] == 0 || !base.grid.is_supplied(storage.bus[row])) continue;
    add(base, storage.bus[row], profiles.columns(Table::storage, row), {storage.p_mw[row], storage.q_mvar[row]},
        {per_mva, per_mva});
  }
  add_set_points(base, profiles);

  const std::size_t stride = std::clamp<std::size_t>(devices_.size() / 16, 1, 8);
  for (std::size_t k = 0; k < devices_.size(); k += stride) sample_.push_back(devices_[k]);
}

void InjectionPlan::add(const BaseCase& base, Index bus, const DeviceColumns& columns, Complex given,
                        Complex per_unit) {
  const Device device{.node = base.grid.layout.node_of_bus[bus],
                      .shared_scale = columns.shared_scale,
                      .scale = columns[Field::scale],
                      .p = columns[Field::p_mw],
                      .q = columns[Field::q_mvar],
                      .terms_end = count_of(terms_),
                      .scales_q = false,
                      .given = given,
                      .per_unit = per_unit};
  is_loaded_[device.node] = true;
  const bool has_terms = device.terms_end > (devices_.empty() ? 0 : devices_.back().terms_end);
  if (has_terms || std::max({device.shared_scale, device.scale, device.p, device.q}) != kNone) {
    devices_.push_back(device);
  } else {
    fixed_pu_[device.node] += Complex(given.real() * per_unit.real(), given.imag() * per_unit.imag());
  }
}

void InjectionPlan::add_loads(const BaseCase& base, const ProfileMap& profiles) {
  const grid::Loads& loads = base.network.loads;
  for (Index row = 0; row < loads.count; ++row) {
    if (loads.in_service[row] == 0 || !base.grid.is_supplied(loads.bus[row])) continue;
    Complex constant;
    const auto add_part = [&](const grid::VoltageResponse& response, Complex unit) {
      const double impedance = response.impedance_share[row];
      const double current = response.current_share[row];
      for (const auto& [share, exponent] :
           {std::pair{impedance, 2.0}, {current, 1.0}, {1 - impedance - current, response.exponent[row]}}) {
        const Complex power_pu = unit * (-share / base.network.base_mva);
        if (exponent == 0) constant += power_pu;
        if (exponent != 0 && share != 0)
          terms_.push_back({base.grid.layout.node_of_bus[loads.bus[row]], exponent, power_pu});
      }
    };
    add_part(loads.p_response, {1, 0});
    add_part(loads.q_response, {0, 1});
    add(base, loads.bus[row], profiles.columns(Table::loads, row), {loads.p_mw[row], loads.q_mvar[row]}, constant);
  }
  for (Device& load : devices_) load.scales_q = true;
}

// As in the schedule, a node follows the last source that has its kind, and a promoted reference its last generator.
void InjectionPlan::add_set_points(const BaseCase& base, const ProfileMap& profiles) {
  const grid::NodalSystem& system = base.grid.system;
  for (const grid::Regulator& regulator : system.regulators)
    set_points_.push_back({regulator.node, kNone, regulator.vm_pu});
  std::vector<bool> follows_reference(set_points_.size());
  const std::vector<grid::Source>& sources = base.grid.schedule.sources;
  for (Index row = 0; row < count_of(sources); ++row) {
    const Index at = sources[row].regulator;
    if (at == kNone) continue;
    const bool is_generator = row < base.network.generators.count;
    const bool is_reference = is_generator && base.network.buses.type[sources[row].bus] == grid::BusType::reference;
    if (follows_reference[at] && !is_reference) continue;
    if (!is_generator && system.kind[set_points_[at].node] == grid::NodeKind::reference) continue;
    follows_reference[at] = is_reference;
    set_points_[at].column = is_generator ? profiles.columns(Table::generators, row)[Field::vm_set_pu] : kNone;
  }
}

double InjectionPlan::stress(const double* values) const noexcept {
  const auto value = [&](Index column, double otherwise) { return column == kNone ? otherwise : values[column]; };
  double sum = 0;
  for (const Device& device : sample_) {
    sum += std::abs(value(device.p, device.given.real()) * value(device.shared_scale, 1) * value(device.scale, 1));
  }
  return std::isnan(sum) ? kInfinity : sum;
}

double InjectionPlan::base_stress() const noexcept {
  double sum = 0;
  for (const Device& device : sample_) sum += std::abs(device.given.real());
  return sum;
}

}  // namespace busbar::studies
