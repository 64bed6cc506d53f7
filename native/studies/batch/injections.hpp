// From a scenario's values straight to the injections and set points of a tile's lanes, with no network in between.
#pragma once
#include "studies/batch/tile.hpp"

namespace busbar::studies {

class InjectionPlan {
 public:
  InjectionPlan(const BaseCase& base, const ProfileMap& profiles);

  /// The voltage-dependent parts of all loads, for a Tile.
  [[nodiscard]] std::span<const grid::VoltageTerm> terms() const noexcept { return terms_; }
  /// Whether anything is ever injected at the node.
  [[nodiscard]] bool is_loaded(Index node) const noexcept { return is_loaded_[node]; }

  /// How heavily a scenario uses the grid, from a sample of its devices. Scenarios of like stress have like solutions.
  [[nodiscard]] double stress(const double* values) const noexcept;
  [[nodiscard]] double base_stress() const noexcept;

  /// A kernel. `values` has a scenario for every lane.
  template <int Count>
  void load(const std::array<const double*, Count>& values, Tile<Count>& tile) const noexcept {
    using Real = Lanes<Count>;
    using Phasor = ComplexLanes<Count>;
    const auto gather = [&](Index column, double otherwise) {
      Real gathered = otherwise;
      if (column != kNone) gathered.values = gather_lanes<Count>(values, column, std::make_index_sequence<Count>());
      return gathered;
    };
    Phasor* const injection = tile.injection_pu.data();
    for (Index node = 0; node < count_of(fixed_pu_); ++node) injection[node] = fixed_pu_[node];
    Index term = 0;
    for (const Device& device : devices_) {
      const Real scale = gather(device.shared_scale, 1) * gather(device.scale, 1);
      const Real p_mw = gather(device.p, device.given.real()) * scale;
      const Real q_mvar = gather(device.q, device.given.imag()) * (device.scales_q ? scale : Real(1.0));
      injection[device.node] += Phasor(p_mw * device.per_unit.real(), q_mvar * device.per_unit.imag());
      for (; term < device.terms_end; ++term) {
        tile.term_power_pu[term] = {p_mw * terms_[term].power_pu.real(), q_mvar * terms_[term].power_pu.imag()};
      }
    }
    for (const SetPoint& set_point : set_points_) {
      Phasor& voltage = tile.voltage_pu[set_point.node];
      voltage = voltage * (gather(set_point.column, set_point.vm_pu) / square_root(squared(voltage)));
    }
  }

 private:
  struct Device {
    Index node;
    Index shared_scale, scale, p, q;
    Index terms_end;
    bool scales_q;
    /// In MW and Mvar, and the constant injection for one of each.
    Complex given, per_unit;
  };
  struct SetPoint {
    Index node, column;
    double vm_pu;
  };

  template <int Count, std::size_t... Lane>
  static auto gather_lanes(const std::array<const double*, Count>& values, Index column,
                           std::index_sequence<Lane...> /*lanes*/) noexcept {
    return typename Lanes<Count>::Register{values[Lane][column]...};
  }

  void add(const BaseCase& base, Index bus, const DeviceColumns& columns, Complex given, Complex per_unit);
  void add_loads(const BaseCase& base, const ProfileMap& profiles);
  void add_set_points(const BaseCase& base, const ProfileMap& profiles);

  /// What no value changes.
  Buffer<Complex> fixed_pu_;
  std::vector<Device> devices_;
  /// Each `power_pu` is for one MW and one Mvar of its load.
  std::vector<grid::VoltageTerm> terms_;
  std::vector<SetPoint> set_points_;
  std::vector<bool> is_loaded_;
  std::vector<Device> sample_;
};

}  // namespace busbar::studies
