#include "unbalanced/system.hpp"

#include <algorithm>

#include "sparse/ordering.hpp"
#include "unbalanced/primitives.hpp"
#include "unbalanced/topology.hpp"

namespace busbar::unbalanced {
namespace {

/// A zone with no path at all to earth gets this share of its weakest node's admittance, at each of its nodes.
constexpr double kFloatingShunt = 1e-8;
/// Of the bus's base, at no load.
constexpr double kLeastPhaseVoltage = 0.3;

void add_legs(System& system, const Topology& topology, Buffer<Complex>& admittance_s) {
  const Circuit& circuit = system.circuit;
  for (Index index = 0; index < count_of(circuit.devices); ++index) {
    const Device& device = circuit.devices[index];
    system.first_leg.push_back(count_of(system.legs));
    for (const auto [from, to] : device.legs) {
      if (from == to || !topology.is_supplied[from == kEarth ? to : from]) continue;
      const double share = 1.0 / count_of(device.legs);
      Leg leg{system.at(from), system.at(to), index, device.law, 1 / device.kv, share, {}};
      if (topology.zone_of(from) != topology.zone_of(to))
        leg.in_matrix_s = conj(device.power_mva) * share / squared(device.kv);
      for_each_entry(system.pattern(), leg,
                     [&](Index entry, double sign) { admittance_s[entry] += sign * leg.in_matrix_s; });
      system.legs.push_back(leg);
    }
  }
  system.first_leg.push_back(count_of(system.legs));
}

/// Gives an identity row to each node without supply, and a potential to each zone that would have none.
void add_anchors(const System& system, const Topology& topology, Buffer<Complex>& fixed_s) {
  const Buffer<Index>& diagonal = system.pattern().diagonal;
  std::vector<double> weakest_s(topology.zones.count, 1);
  for (Index node = 0; node < system.size(); ++node) {
    double& weakest = weakest_s[topology.zone_of(node)];
    const double own = magnitude(fixed_s[diagonal[system.at(node)]]);
    if (own > 0) weakest = std::min(weakest, own);
  }
  for (Index node = 0; node < system.size(); ++node) {
    const Index zone = topology.zone_of(node);
    Complex& own = fixed_s[diagonal[system.at(node)]];
    if (!topology.is_supplied[node]) {
      own = 1;
    } else if (topology.floats(node) && !topology.has_leakage[zone]) {
      own += kFloatingShunt * weakest_s[zone];
    }
  }
}

std::vector<Index> controlled_elements(const Circuit& circuit) {
  std::vector<Index> elements;
  for (const Regulator& regulator : circuit.regulators)
    elements.push_back(circuit.element_of_transformer(regulator.transformer));
  for (const CapacitorControl& control : circuit.capacitor_controls) {
    for (Index step = 0; step < control.steps; ++step) elements.push_back(control.first_step + step);
  }
  std::sort(elements.begin(), elements.end());
  elements.erase(std::unique(elements.begin(), elements.end()), elements.end());
  return elements;
}

}  // namespace

System::System(Circuit given) : circuit(std::move(given)), controlled_(controlled_elements(circuit)) {
  for (const LineType& type : circuit.line_types) type_admittance_s_.push_back(inverse(type.series_ohm));
  for (Index element = 0; element < count_of(circuit.elements); ++element) {
    // Closed for now, so that the pattern has a place for it.
    bool unused = true;
    bool& closed = element < count_of(circuit.lines) ? circuit.lines[element].closed : unused;
    const bool was_closed = std::exchange(closed, true);
    element_admittance_s.push_back(admittance_of(element));
    closed = was_closed;
    if (!is_finite(element_admittance_s.back())) throw ElementFault{element, "singular"};
  }

  const Topology topology = find_topology(circuit, element_admittance_s);
  const sparse::Pattern graph = sparse::Pattern::from_edges(count_of(circuit.bus_of_node), topology.couplings);
  order = sparse::elimination_order(graph);
  structure = sparse::Structure::of(graph.permuted(order));
  position = sparse::inverse_permutation(order);
  for (const Index node : order) {
    is_supplied.push_back(topology.is_supplied[node]);
    floats.push_back(topology.floats(node));
  }

  fixed_admittance_s_.assign(pattern().entries(), Complex());
  source_ka.assign(size() + 1, Complex());
  const Voltages zero(size() + 1, Complex());
  for (Index element = 0; element < count_of(circuit.elements); ++element) {
    const bool is_line = element < count_of(circuit.lines);
    if (is_line && !circuit.lines[element].closed) element_admittance_s[element] = admittance_of(element);
    if (!std::binary_search(controlled_.begin(), controlled_.end(), element)) stamp(element, fixed_admittance_s_);
    if (!is_line || circuit.lines[element].emf_kv.empty()) continue;
    const std::vector<Complex> short_circuit_ka = element_currents_ka(element, zero);
    for (Index k = 0; k < count_of(short_circuit_ka); ++k)
      source_ka[at(circuit.elements[element].nodes[k])] -= short_circuit_ka[k];
  }
  source_ka.back() = 0;
  add_legs(*this, topology, fixed_admittance_s_);
  add_anchors(*this, topology, fixed_admittance_s_);
  restamp();
}

ComplexMatrix System::admittance_of(Index element) const {
  if (element >= count_of(circuit.lines)) {
    return transformer_admittance(circuit.transformers[element - count_of(circuit.lines)],
                                  count_of(circuit.elements[element].nodes));
  }
  const Line& line = circuit.lines[element];
  return line_admittance(line, circuit.line_types[line.type], type_admittance_s_[line.type]);
}

void System::stamp(Index element, Buffer<Complex>& into) const {
  const std::vector<Index>& nodes = circuit.elements[element].nodes;
  for (Index i = 0; i < count_of(nodes); ++i) {
    if (nodes[i] == kEarth || !is_supplied[at(nodes[i])]) continue;
    for (Index j = 0; j < count_of(nodes); ++j) {
      const Complex y = element_admittance_s[element](i, j);
      const Index entry = nodes[j] == kEarth || y == Complex() ? kNone : pattern().find(at(nodes[i]), at(nodes[j]));
      if (entry != kNone) into[entry] += y;
    }
  }
}

void System::restamp() {
  admittance_s = fixed_admittance_s_;
  for (const Index element : controlled_) {
    element_admittance_s[element] = admittance_of(element);
    stamp(element, admittance_s);
  }
  ++revision;
}

void System::set_bases(const Voltages& no_load_kv) {
  for (Index node = 0; node < size(); ++node) {
    double& chosen_kv = circuit.bus_base_kv[circuit.bus_of_node[node]];
    if (chosen_kv > 0) continue;
    const double line_kv = std::numbers::sqrt3 * magnitude(no_load_kv[at(node)]);
    for (const double candidate_kv : circuit.voltage_bases_kv) {
      if (chosen_kv <= 0 || std::abs(1 - line_kv / candidate_kv) < std::abs(1 - line_kv / chosen_kv))
        chosen_kv = candidate_kv;
    }
  }
  base_kv.assign(size() + 1, 0);
  is_phase.assign(size(), false);
  for (Index node = 0; node < size(); ++node) {
    base_kv[at(node)] = circuit.bus_base_kv[circuit.bus_of_node[node]] / std::numbers::sqrt3;
    is_phase[at(node)] = magnitude(no_load_kv[at(node)]) > kLeastPhaseVoltage * base_kv[at(node)];
  }
}

std::vector<Complex> System::element_currents_ka(Index element, const Voltages& voltage_kv) const {
  const std::vector<Index>& nodes = circuit.elements[element].nodes;
  std::vector<Complex> terminal_kv(nodes.size());
  for (Index k = 0; k < count_of(nodes); ++k) terminal_kv[k] = voltage_kv[at(nodes[k])];
  if (element < count_of(circuit.lines)) {
    const std::vector<Complex>& emf_kv = circuit.lines[element].emf_kv;
    for (Index k = 0; k < count_of(emf_kv); ++k) terminal_kv[k] -= emf_kv[k];
  }
  std::vector<Complex> currents_ka(nodes.size());
  element_admittance_s[element].add_product(terminal_kv.data(), currents_ka.data());
  return currents_ka;
}

Complex System::terminal_mva(Index element, Index terminal, std::span<const Complex> currents_ka,
                             const Voltages& voltage_kv) const noexcept {
  const Element& own = circuit.elements[element];
  Complex sum;
  for (Index k = terminal * own.conductors(); k < (terminal + 1) * own.conductors(); ++k) {
    sum += voltage_kv[at(own.nodes[k])] * conj(currents_ka[k]);
  }
  return sum;
}

}  // namespace busbar::unbalanced
