// A circuit's nodal equations, Y V + (currents drawn by the devices) = (source currents), kept in step with its taps
// and capacitors. Nodes are renumbered in elimination order, and every vector of them ends with a slot for the earth.
#pragma once
#include <span>

#include "sparse/linear_solver.hpp"
#include "unbalanced/circuit.hpp"

namespace busbar::unbalanced {

/// One phase of a device that has supply.
struct Leg {
  Index from, to, device, law;
  double per_kv;
  /// Its part of the device's power.
  double share;
  /// A leg that is a zone's only path to earth has its nominal admittance in Y, and draws that much less besides.
  Complex in_matrix_s;
};

using Voltages = Buffer<Complex>;
using CurrentSolver = sparse::LinearSolver<Complex, 1>;

struct System {
  /// Its taps and capacitor steps are the present ones.
  Circuit circuit;
  std::shared_ptr<const sparse::Structure> structure;
  /// Of each node of the circuit.
  Buffer<Index> position;
  /// The inverse of `position`.
  Buffer<Index> order;
  std::vector<ComplexMatrix> element_admittance_s;
  Buffer<Complex> admittance_s;
  Buffer<Complex> source_ka;
  std::vector<Leg> legs;
  /// The legs of each device.
  std::vector<Index> first_leg;
  std::vector<bool> is_supplied, floats;
  /// Line to earth, by node.
  Buffer<double> base_kv;
  /// Whether a node stands well above earth at no load, unlike a neutral.
  std::vector<bool> is_phase;
  /// Rises whenever the admittances change.
  int revision = 0;

  /// Throws ElementFault for an element whose impedance is singular.
  explicit System(Circuit given);

  [[nodiscard]] const sparse::Pattern& pattern() const noexcept { return structure->pattern; }
  [[nodiscard]] Index size() const noexcept { return pattern().size(); }
  [[nodiscard]] Index at(Index node) const noexcept { return node == kEarth ? size() : position[node]; }
  [[nodiscard]] Complex across(sparse::Edge nodes, const Voltages& voltage_kv) const noexcept {
    return voltage_kv[at(nodes.from)] - voltage_kv[at(nodes.to)];
  }
  [[nodiscard]] std::span<const Leg> legs_of(Index device) const noexcept {
    return std::span(legs).subspan(first_leg[device], first_leg[device + 1] - first_leg[device]);
  }

  /// Follows changes of the controlled taps and capacitor steps in `circuit`.
  void restamp();

  /// Chooses the buses' bases, given the voltages at no load.
  void set_bases(const Voltages& no_load_kv);

  /// The current that enters an element by each conductor. A source's is that of its impedance and voltage together.
  [[nodiscard]] std::vector<Complex> element_currents_ka(Index element, const Voltages& voltage_kv) const;

  /// The power that enters one terminal, given those currents.
  [[nodiscard]] Complex terminal_mva(Index element, Index terminal, std::span<const Complex> currents_ka,
                                     const Voltages& voltage_kv) const noexcept;

 private:
  [[nodiscard]] ComplexMatrix admittance_of(Index element) const;
  void stamp(Index element, Buffer<Complex>& into) const;

  std::vector<ComplexMatrix> type_admittance_s_;
  std::vector<Index> controlled_;
  /// Y without the controlled elements.
  Buffer<Complex> fixed_admittance_s_;
};

/// Calls `add(entry, sign)` for the up to four entries between the nodes of a leg.
template <class Add>
void for_each_entry(const sparse::Pattern& pattern, const Leg& leg, Add add) {
  for (const Index row : {leg.from, leg.to}) {
    for (const Index column : {leg.from, leg.to}) {
      if (row < pattern.size() && column < pattern.size()) add(pattern.find(row, column), row == column ? 1.0 : -1.0);
    }
  }
}

}  // namespace busbar::unbalanced
