#include "grid/schedule.hpp"

#include <array>

namespace busbar::grid {
namespace {

/// The (share, exponent) terms of a load's P or Q.
std::array<std::pair<double, double>, 3> terms_of(const VoltageResponse& response, Index row) noexcept {
  const double impedance = response.impedance_share[row];
  const double current = response.current_share[row];
  return {{{impedance, 2}, {current, 1}, {1 - impedance - current, response.exponent[row]}}};
}

bool is_constant_power(const VoltageResponse& response) noexcept {
  return response.impedance_share.is_all(0) && response.current_share.is_all(0) && response.exponent.is_all(0);
}

class Scheduler {
 public:
  Scheduler(const Network& network, const Layout& layout, NodalSystem& system)
      : network_(network), layout_(layout), system_(system), islands_(system.islands.count) {}

  Schedule run() && {
    system_.kind.assign(system_.size(), NodeKind::pq);
    system_.injection_pu.assign(system_.size(), Complex());
    system_.voltage_terms.clear();
    system_.regulators.clear();
    system_.slack_shares.clear();
    regulator_at_.assign(system_.size(), kNone);
    schedule_.sources.resize(dc_source(network_, network_.dc_lines.count, 0));

    survey_islands();
    add_generators();
    add_dc_lines();
    add_loads();
    add_storage();
    share_slack();
    review_buses();
    return std::move(schedule_);
  }

 private:
  struct Island {
    /// The running generator with the largest Pmax; kNone leaves the island without supply.
    Index largest_generator = kNone;
    Index reference_bus = kNone;
    bool has_several_references = false;
    std::array<double, 3> weight_totals{};
  };

  [[nodiscard]] Index node(Index bus) const noexcept { return layout_.node_of_bus[bus]; }
  Island& island(Index bus) noexcept { return islands_[system_.islands.of[node(bus)]]; }
  bool is_supplied(Index bus) noexcept { return island(bus).largest_generator != kNone; }
  [[nodiscard]] Complex per_unit(double p_mw, double q_mvar) const noexcept {
    return Complex(p_mw, q_mvar) / network_.base_mva;
  }
  void note(std::string_view kind, Index bus) { schedule_.notes[kind].push_back(bus); }

  void survey_islands() {
    const Generators& generators = network_.generators;
    for (Index row = 0; row < generators.count; ++row) {
      const Index bus = generators.bus[row];
      if (generators.in_service[row] == 0 || network_.buses.type[bus] == BusType::isolated) continue;
      schedule_.sources[row].running = true;
      Island& home = island(bus);
      if (home.largest_generator == kNone || generators.p_max_mw[row] > generators.p_max_mw[home.largest_generator]) {
        home.largest_generator = row;
      }
      if (network_.buses.type[bus] != BusType::reference) continue;
      if (home.reference_bus != kNone && home.reference_bus != bus) home.has_several_references = true;
      home.reference_bus = bus;
    }
  }

  void add_generators() {
    const Generators& generators = network_.generators;
    for (Index row = 0; row < generators.count; ++row) {
      Source& source = schedule_.sources[row];
      const Index bus = source.bus = generators.bus[row];
      if (!source.running) continue;
      const Island& home = island(bus);
      const bool promoted = home.reference_bus == kNone && generators.bus[home.largest_generator] == bus;
      const BusType type = promoted ? BusType::reference : network_.buses.type[bus];
      if (promoted) note("newReference", bus);
      if (type == BusType::pq) note("generatorOnPqBus", bus);
      if (type == BusType::reference && home.has_several_references) note("severalReferences", bus);

      source.is_slack = promoted ? row == home.largest_generator
                                 : type == BusType::reference && system_.kind[node(bus)] != NodeKind::reference;
      source.power_pu = per_unit(generators.p_mw[row], generators.q_mvar[row]);
      source.q_min_pu = generators.q_min_mvar[row] / network_.base_mva;
      source.q_max_pu = generators.q_max_mvar[row] / network_.base_mva;
      connect(source, static_cast<NodeKind>(type), generators.vm_set_pu[row]);
    }
  }

  void add_dc_lines() {
    const DcLines& lines = network_.dc_lines;
    for (Index row = 0; row < lines.count; ++row) {
      const bool running = is_supplied(lines.from.bus[row]) && is_supplied(lines.to.bus[row]);
      const double received_mw = lines.p_mw[row] * (1 - lines.loss_share[row]) - lines.loss_mw[row];
      for (const int end : {0, 1}) {
        const DcTerminals& terminals = end == 0 ? lines.from : lines.to;
        Source& source = schedule_.sources[dc_source(network_, row, end)];
        source.bus = terminals.bus[row];
        if (lines.in_service[row] == 0) continue;
        if (!running) {
          note("dcLineBlocked", source.bus);
          continue;
        }
        source.running = true;
        source.power_pu = per_unit(end == 0 ? -lines.p_mw[row] : received_mw, terminals.q_mvar[row]);
        source.q_min_pu = terminals.q_min_mvar[row] / network_.base_mva;
        source.q_max_pu = terminals.q_max_mvar[row] / network_.base_mva;
        connect(source, terminals.holds_voltage[row] != 0 ? NodeKind::pv : NodeKind::pq, terminals.vm_set_pu[row]);
      }
    }
  }

  /// Among set points for one node a reference's comes first, and then the last row's, as in MATPOWER.
  void connect(Source& source, NodeKind role, double vm_set_pu) {
    const Index at = node(source.bus);
    if (role == NodeKind::pq) {
      system_.injection_pu[at] += source.power_pu;
      return;
    }
    system_.injection_pu[at] += source.power_pu.real();
    if (regulator_at_[at] == kNone) {
      regulator_at_[at] = count_of(system_.regulators);
      system_.regulators.push_back({.node = at, .vm_pu = vm_set_pu, .va_rad = 0});
    }
    source.regulator = regulator_at_[at];
    Regulator& regulator = system_.regulators[source.regulator];
    if (std::abs(regulator.vm_pu - vm_set_pu) > 1e-9) note("conflictingSetPoints", source.bus);
    if (role >= system_.kind[at]) {
      system_.kind[at] = role;
      regulator.vm_pu = vm_set_pu;
      regulator.va_rad = to_radians(network_.buses.va_deg[source.bus]);
    }
    regulator.q_min_pu += source.q_min_pu;
    regulator.q_max_pu += source.q_max_pu;
  }

  void add_loads() {
    const Loads& loads = network_.loads;
    const bool constant = is_constant_power(loads.p_response) && is_constant_power(loads.q_response);
    for (Index row = 0; row < loads.count; ++row) {
      if (loads.in_service[row] == 0) continue;
      const Index bus = loads.bus[row];
      const Complex demand = per_unit(loads.p_mw[row], loads.q_mvar[row]);
      if (!is_supplied(bus)) {
        schedule_.lost_load_mw += loads.p_mw[row];
      } else if (constant) {
        system_.injection_pu[node(bus)] -= demand;
      } else {
        add_terms(node(bus), Complex(-demand.real(), 0), loads.p_response, row);
        add_terms(node(bus), Complex(0, -demand.imag()), loads.q_response, row);
      }
    }
  }

  void add_terms(Index at, Complex power_pu, const VoltageResponse& response, Index row) {
    for (const auto& [share, exponent] : terms_of(response, row)) {
      if (exponent == 0) {
        system_.injection_pu[at] += share * power_pu;
      } else if (share != 0) {
        system_.voltage_terms.push_back({at, exponent, share * power_pu});
      }
    }
  }

  void add_storage() {
    const Storage& storage = network_.storage;
    for (Index row = 0; row < storage.count; ++row) {
      if (storage.in_service[row] == 0 || !is_supplied(storage.bus[row])) continue;
      system_.injection_pu[node(storage.bus[row])] += per_unit(storage.p_mw[row], storage.q_mvar[row]);
    }
  }

  /// An island shares by the first of these that adds up to a finite positive number: the user's weights, Pmax, ones.
  void share_slack() {
    const Generators& generators = network_.generators;
    const auto weights = [&](Index row) {
      return std::array{std::max(generators.slack_weight[row], 0.0), std::max(generators.p_max_mw[row], 0.0), 1.0};
    };
    for (Index row = 0; row < generators.count; ++row) {
      if (schedule_.sources[row].regulator == kNone) continue;
      std::array<double, 3>& totals = island(generators.bus[row]).weight_totals;
      for (int rule = 0; rule < 3; ++rule) totals[rule] += weights(row)[rule];
    }
    for (Index row = 0; row < generators.count; ++row) {
      Source& source = schedule_.sources[row];
      if (source.regulator == kNone) continue;
      const std::array<double, 3>& totals = island(source.bus).weight_totals;
      int rule = 0;
      while (rule < 2 && !(totals[rule] > 0 && totals[rule] < kInfinity)) ++rule;
      source.slack_weight = weights(row)[rule] / totals[rule];
      if (source.slack_weight > 0) system_.slack_shares.push_back({node(source.bus), source.slack_weight});
    }
  }

  void review_buses() {
    for (Index bus = 0; bus < network_.buses.count; ++bus) {
      NodeKind& kind = system_.kind[node(bus)];
      const BusType type = network_.buses.type[bus];
      if (!is_supplied(bus)) {
        kind = NodeKind::unsupplied;
        note("unsupplied", bus);
      } else if (type == BusType::reference && kind != NodeKind::reference) {
        note("idleReference", bus);
      } else if (type == BusType::pv && kind == NodeKind::pq) {
        note("idlePvBus", bus);
      }
    }
    for (const Index tie : layout_.ties) {
      for (const Index bus : {network_.branches.from[tie], network_.branches.to[tie]}) note("tied", bus);
    }
  }

  const Network& network_;
  const Layout& layout_;
  NodalSystem& system_;
  Schedule schedule_;
  std::vector<Island> islands_;
  Buffer<Index> regulator_at_;
};

}  // namespace

Complex load_demand(const Loads& loads, Index row, double vm_pu) noexcept {
  const auto factor = [&](const VoltageResponse& response) {
    double sum = 0;
    for (const auto& [share, exponent] : terms_of(response, row)) sum += share * std::pow(vm_pu, exponent);
    return sum;
  };
  return {loads.p_mw[row] * factor(loads.p_response), loads.q_mvar[row] * factor(loads.q_response)};
}

Schedule make_schedule(const Network& network, const Layout& layout, NodalSystem& system) {
  return Scheduler(network, layout, system).run();
}

}  // namespace busbar::grid
