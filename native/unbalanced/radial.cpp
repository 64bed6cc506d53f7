#include "unbalanced/radial.hpp"

#include <set>

#include "sparse/disjoint_sets.hpp"

namespace busbar::unbalanced {
namespace {

/// The buses with supply that an element touches, each once, in the order of its terminals.
std::vector<Index> buses_of(const System& system, const Element& element, sparse::DisjointSets& merged) {
  std::vector<Index> buses;
  for (const Index node : element.nodes) {
    if (node == kEarth || !system.is_supplied[system.at(node)]) continue;
    const Index bus = merged.find(system.circuit.bus_of_node[node]);
    if (std::find(buses.begin(), buses.end(), bus) == buses.end()) buses.push_back(bus);
  }
  return buses;
}

/// The neighbours of each bus. The further windings of a transformer share one bus, since they are coupled.
std::vector<std::vector<Index>> bus_graph(const System& system, sparse::DisjointSets& merged) {
  const Circuit& circuit = system.circuit;
  for (const Element& element : circuit.elements) {
    const std::vector<Index> buses = buses_of(system, element, merged);
    for (Index k = 2; k < count_of(buses); ++k) merged.join(buses[1], buses[k]);
  }
  std::vector<std::vector<Index>> neighbours(circuit.bus_base_kv.size());
  std::set<std::pair<Index, Index>> branches;
  sparse::DisjointSets connected(count_of(neighbours));
  // Transformers come first, so that a loop is named by a line, which can be opened.
  for (Index turn = 0; turn < count_of(circuit.elements); ++turn) {
    const Index index = (turn + count_of(circuit.lines)) % count_of(circuit.elements);
    const std::vector<Index> buses = buses_of(system, circuit.elements[index], merged);
    if (buses.size() < 2 || !branches.insert(std::minmax(buses[0], buses[1])).second) continue;
    if (!connected.join(buses[0], buses[1])) throw ElementFault{index, "loop"};
    neighbours[buses[0]].push_back(buses[1]);
    neighbours[buses[1]].push_back(buses[0]);
  }
  return neighbours;
}

}  // namespace

RadialTree::RadialTree(const System& system) : place_of(system.size() + 1, kNone), bus_of(system.size(), kNone) {
  const Circuit& circuit = system.circuit;
  sparse::DisjointSets merged(count_of(circuit.bus_base_kv));
  const std::vector<std::vector<Index>> neighbours = bus_graph(system, merged);
  std::vector<std::vector<Index>> nodes(neighbours.size());
  for (Index node = 0; node < system.size(); ++node) {
    if (system.is_supplied[system.at(node)]) nodes[merged.find(circuit.bus_of_node[node])].push_back(system.at(node));
  }

  std::vector<Index> queue;
  const auto reach = [&](Index bus, Index parent) {
    if (nodes[bus].empty() || bus_of[nodes[bus][0]] != kNone) return;
    for (const Index node : nodes[bus]) {
      place_of[node] = count_of(node_at);
      bus_of[node] = count_of(buses);
      node_at.push_back(node);
    }
    buses.push_back({parent, place_of[nodes[bus][0]], count_of(nodes[bus]), {}, {}, {}});
    queue.push_back(bus);
  };
  Index next = 0;
  const auto grow_from = [&](Index root) {
    for (reach(root, kNone); next < count_of(queue); ++next) {
      for (const Index neighbour : neighbours[queue[next]]) reach(neighbour, next);
    }
  };
  for (Index node = 0; node < system.size(); ++node) {
    if (system.source_ka[system.at(node)] != Complex()) grow_from(merged.find(circuit.bus_of_node[node]));
  }
  for (Index bus = 0; bus < count_of(nodes); ++bus) grow_from(bus);
  refresh(system);
}

void RadialTree::refresh(const System& system) {
  if (std::exchange(revision_, system.revision) == system.revision) return;
  const sparse::Pattern& pattern = system.pattern();
  const auto block = [&](const RadialBus& rows, const RadialBus& columns) {
    ComplexMatrix result(rows.size, columns.size);
    for (Index i = 0; i < rows.size; ++i) {
      for (Index j = 0; j < columns.size; ++j) {
        const Index entry = pattern.find(node_at[rows.first + i], node_at[columns.first + j]);
        if (entry != kNone) result(i, j) = system.admittance_s[entry];
      }
    }
    return result;
  };
  std::vector<ComplexMatrix> own_s;
  for (const RadialBus& bus : buses) own_s.push_back(block(bus, bus));
  for (Index index = count_of(buses); index-- > 0;) {
    RadialBus& bus = buses[index];
    bus.impedance_ohm = inverse(own_s[index]);
    if (bus.parent == kNone) continue;
    const ComplexMatrix upward = block(buses[bus.parent], bus);
    bus.ratio = bus.impedance_ohm * block(bus, buses[bus.parent]) * Complex(-1);
    bus.transfer = upward * bus.impedance_ohm * Complex(-1);
    own_s[bus.parent].add(upward * bus.ratio);
  }
}

void RadialTree::sweep_back(Complex* current_ka) const noexcept {
  for (auto bus = buses.rbegin(); bus != buses.rend(); ++bus) {
    if (bus->parent != kNone) bus->transfer.add_product(current_ka + bus->first, current_ka + buses[bus->parent].first);
  }
}

void RadialTree::sweep_forward(const Complex* current_ka, Complex* voltage_kv) const noexcept {
  for (const RadialBus& bus : buses) {
    std::fill_n(voltage_kv + bus.first, bus.size, Complex());
    if (bus.parent != kNone) bus.ratio.add_product(voltage_kv + buses[bus.parent].first, voltage_kv + bus.first);
    bus.impedance_ohm.add_product(current_ka + bus.first, voltage_kv + bus.first, -1);
  }
}

}  // namespace busbar::unbalanced
