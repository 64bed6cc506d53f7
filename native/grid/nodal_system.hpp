// The equations that power-flow methods solve, V conj(Y V) = S(V), in per unit. Knows nodes, not buses or equipment.
#pragma once
#include <cmath>
#include <memory>
#include <vector>

#include "sparse/disjoint_sets.hpp"
#include "sparse/linear_solver.hpp"

namespace busbar::grid {

/// Ordered by how much is given: from `pv` on the magnitude, from `reference` on the angle too. A node without supply
/// keeps its rows, as identity rows at 1 pu, so that no change of kind ever changes the pattern.
enum class NodeKind : std::uint8_t { pq, pv, reference, unsupplied };

constexpr bool holds_magnitude(NodeKind kind) noexcept { return kind >= NodeKind::pv; }
constexpr bool holds_angle(NodeKind kind) noexcept { return kind >= NodeKind::reference; }

/// An injection of `power_pu * |V|^exponent`.
struct VoltageTerm {
  Index node;
  double exponent;
  Complex power_pu;

  [[nodiscard]] Complex at(Complex voltage_pu) const noexcept {
    const double square = squared(voltage_pu);
    if (exponent == 2) return power_pu * square;
    return power_pu * (exponent == 1 ? std::sqrt(square) : std::pow(square, exponent / 2));
  }
};

enum class Limit : std::int8_t { lower = -1, none = 0, upper = 1 };

/// A node whose voltage is controlled. The reactive power that this takes is not in the schedule, unless at a limit.
struct Regulator {
  Index node;
  double vm_pu;
  /// Held at a reference only.
  double va_rad;
  double q_min_pu = 0;
  double q_max_pu = 0;
  Limit limit = Limit::none;

  [[nodiscard]] double scheduled_q_pu() const noexcept {
    if (limit == Limit::none) return 0;
    return limit == Limit::upper ? q_max_pu : q_min_pu;
  }
};

/// A node's part in a distributed slack. The weights of an island add up to 1.
struct SlackShare {
  Index node;
  double weight;
};

struct NodalSystem {
  std::shared_ptr<const sparse::Structure> structure;
  /// One for each entry of the pattern.
  Buffer<Complex> admittance_pu;
  sparse::Components islands;

  Buffer<NodeKind> kind;
  /// The part of the schedule that does not depend on the voltage.
  Buffer<Complex> injection_pu;
  std::vector<VoltageTerm> voltage_terms;
  std::vector<Regulator> regulators;
  std::vector<SlackShare> slack_shares;

  [[nodiscard]] const sparse::Pattern& pattern() const noexcept { return structure->pattern; }
  [[nodiscard]] Index size() const noexcept { return pattern().size(); }

  /// Turns a PV node into a PQ node at one of its reactive limits, or back.
  void set_limit(Regulator& regulator, Limit limit) noexcept {
    const double before = regulator.scheduled_q_pu();
    regulator.limit = limit;
    injection_pu[regulator.node] += Complex(0, regulator.scheduled_q_pu() - before);
    kind[regulator.node] = limit == Limit::none ? NodeKind::pv : NodeKind::pq;
  }
};

}  // namespace busbar::grid
