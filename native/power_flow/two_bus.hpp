// A proof that a source and one load have a solution (Chen and Simpson-Porco, "A Fixed-Point Algorithm for the AC Power
// Flow Problem", section IV): a box that the fixed-point map sends into itself holds a fixed point, by Brouwer.
#pragma once
#include <optional>

#include "grid/nodal_system.hpp"

namespace busbar::power_flow {

/// NaN where no box was found, which does not prove that there is no solution.
struct TwoBusCertificate {
  /// Of the angle across the branch.
  double largest_sine = kNaN;
  double lowest_pu = kNaN;
  double highest_pu = kNaN;
};

/// The smallest box that satisfies inequalities 17. Without losses the solution is its corner, as in Theorem 2.
/// Nothing unless the system is one reference and one node of constant power.
std::optional<TwoBusCertificate> certify_two_buses(const grid::NodalSystem& system);

}  // namespace busbar::power_flow
