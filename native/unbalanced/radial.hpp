// A radial feeder as a tree of branches in impedance form, which the radial methods share:
//
//     V_child = ratio V_parent - impedance J_child          J_parent += transfer J_child
//
// J is the current that the devices at and below a bus draw. For a line, ratio = transfer = I; for a transformer they
// are K_w K_v and K_I K_L, and its impedance K_w Z_t K_L, of Kadri, Hamouda and Sayah (2023). They are worked out from
// the admittances, so every connection, clock number and open bank has them. Linear shunts are folded in from the
// leaves up: iterating on the current of a grounding bank, or of a floating delta's charging, would diverge.
#pragma once
#include "unbalanced/system.hpp"

namespace busbar::unbalanced {

struct RadialBus {
  /// kNone at a source, whose voltage enters as a current.
  Index parent = kNone;
  /// Where its nodes stand in the tree's own vectors.
  Index first = 0, size = 0;
  ComplexMatrix ratio, impedance_ohm, transfer;
};

class RadialTree {
 public:
  /// Throws ElementFault for an element that closes a loop. Elements between the same two buses make one branch.
  explicit RadialTree(const System& system);

  /// Follows the system's revisions.
  void refresh(const System& system);

  /// Adds to each bus's currents those of all below it.
  void sweep_back(Complex* current_ka) const noexcept;
  /// The voltages, given those summed currents.
  void sweep_forward(const Complex* current_ka, Complex* voltage_kv) const noexcept;

  /// Parents first.
  std::vector<RadialBus> buses;
  /// The system's node at each place of the tree's vectors; and for each node with supply its place, and bus.
  std::vector<Index> node_at, place_of, bus_of;

 private:
  int revision_ = 0;
};

}  // namespace busbar::unbalanced
