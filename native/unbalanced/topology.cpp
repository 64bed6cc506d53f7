#include "unbalanced/topology.hpp"

namespace busbar::unbalanced {
namespace {

std::vector<sparse::Edge> find_couplings(const Circuit& circuit, const std::vector<ComplexMatrix>& admittances) {
  std::vector<sparse::Edge> edges;
  const auto couple = [&](Index a, Index b) {
    if (a != kEarth && b != kEarth) edges.push_back({a, b});
  };
  for (Index index = 0; index < count_of(circuit.elements); ++index) {
    const std::vector<Index>& nodes = circuit.elements[index].nodes;
    for (Index i = 0; i < count_of(nodes); ++i) {
      for (Index j = 0; j < i; ++j) {
        if (admittances[index](i, j) != Complex() || admittances[index](j, i) != Complex()) couple(nodes[i], nodes[j]);
      }
    }
  }
  for (const Device& device : circuit.devices) {
    for (const sparse::Edge leg : device.legs) couple(leg.from, leg.to);
  }
  return edges;
}

std::vector<bool> find_supplied(const Circuit& circuit, const std::vector<sparse::Edge>& couplings) {
  const Index nodes = count_of(circuit.bus_of_node);
  sparse::DisjointSets sets(nodes + 1);
  for (const sparse::Edge edge : couplings) sets.join(edge.from, edge.to);
  for (Index line = 0; line < count_of(circuit.lines); ++line) {
    for (const Index node : circuit.elements[line].nodes) {
      if (node != kEarth && !circuit.lines[line].emf_kv.empty()) sets.join(node, nodes);
    }
  }
  std::vector<bool> is_supplied(nodes);
  for (Index node = 0; node < nodes; ++node) is_supplied[node] = sets.find(node) == sets.find(nodes);
  return is_supplied;
}

/// Calls `visit(a, b, leaks)` for the two ends of every conductor and coil.
template <class Visit>
void for_each_path(const Circuit& circuit, Visit visit) {
  for (Index index = 0; index < count_of(circuit.lines); ++index) {
    const Element& element = circuit.elements[index];
    const ComplexMatrix& shunt_s = circuit.line_types[circuit.lines[index].type].shunt_s;
    for (Index k = 0; k < element.conductors() && circuit.lines[index].closed; ++k) {
      visit(element.nodes[k], element.nodes[element.conductors() + k], shunt_s(k, k) != Complex());
    }
  }
  for (Index index = 0; index < count_of(circuit.transformers); ++index) {
    const Transformer& transformer = circuit.transformers[index];
    const std::vector<Index>& nodes = circuit.elements[circuit.element_of_transformer(index)].nodes;
    for (const Winding& winding : transformer.windings) {
      for (const sparse::Edge coil : winding.coils)
        visit(nodes[coil.from], nodes[coil.to], transformer.anti_float_pu != 0);
    }
  }
}

}  // namespace

Topology find_topology(const Circuit& circuit, const std::vector<ComplexMatrix>& admittances) {
  Topology topology;
  topology.couplings = find_couplings(circuit, admittances);
  topology.is_supplied = find_supplied(circuit, topology.couplings);

  const Index earth = count_of(circuit.bus_of_node);
  sparse::DisjointSets sets(earth + 1);
  for_each_path(circuit,
                [&](Index a, Index b, bool /*leaks*/) { sets.join(a == kEarth ? earth : a, b == kEarth ? earth : b); });
  topology.zones = std::move(sets).components();
  topology.has_leakage.assign(topology.zones.count, false);
  for_each_path(circuit, [&](Index a, Index /*b*/, bool leaks) {
    if (leaks) topology.has_leakage[topology.zone_of(a)] = true;
  });
  return topology;
}

}  // namespace busbar::unbalanced
