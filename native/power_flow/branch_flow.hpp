// The branch flow model of a radial grid. Branch j feeds node j from its parent i, through a ratio n and then an
// impedance z. It carries S = P + jQ into its sending end and the squared current l; v is the squared magnitude.
//
//     (8, 9)  sum of the children's S - S + z l / |n|^2 + conj(y) v = s(v)
//     (10)    v = |n|^2 v_i - 2 Re(conj(z) S) + |z|^2 l / |n|^2
//     (11)    v_i l = |S|^2
//
// The numbers are those of Heidarifar, Andrianesis and Caramanis.
#pragma once
#include "power_flow/iteration.hpp"

namespace busbar::power_flow {

/// A branch's unknowns, or a change in them.
struct BranchState {
  Complex power;
  double current = 0;
  double voltage = 0;
};

/// What is left of equations 8 to 10 on one branch.
struct BranchResidual {
  Complex power;
  double voltage = 0;
};

class BranchFlow {
 public:
  struct Link {
    Index node;
    /// The link that feeds the parent node; kNone where that is the reference.
    Index parent;
    Index parent_node;
    Complex ratio, impedance, shunt;
    /// |n|^2, and z / |n|^2.
    double gain;
    Complex loss_impedance;
    /// The parent's v where it is the reference.
    double source_voltage;
  };
  using Point = std::vector<BranchState>;

  /// False, with the obstacle noted, for a PV node, a loop or a second reference in one island.
  bool build(const grid::Grid& grid, const State& state, Outcome& outcome);

  /// Parents first.
  [[nodiscard]] std::span<const Link> links() const noexcept { return links_; }
  [[nodiscard]] Index size() const noexcept { return count_of(links_); }
  [[nodiscard]] double parent_voltage(const Point& point, Index link) const noexcept {
    return links_[link].parent == kNone ? links_[link].source_voltage : point[links_[link].parent].voltage;
  }

  /// No flow, and the reference's voltage behind each ratio.
  [[nodiscard]] Point flat() const;

  /// Evaluates the residuals at `point`, and returns the sum of their squares.
  double evaluate(const Point& point);
  /// These two are of the last evaluation. The second is the derivative of the power residual by the node's own v.
  [[nodiscard]] std::span<const BranchResidual> residuals() const noexcept { return residuals_; }
  [[nodiscard]] Complex voltage_slope(Index link) const noexcept { return voltage_slope_[link]; }

  /// The change that removes the evaluated residuals and is tangent to equation 11, by elimination along the tree.
  void find_newton_direction(const Point& point, Point& direction);

  /// Keeps the powers, and from the root outwards takes l from equation 11 and v from equation 10.
  void sweep_forward(Point& point) const noexcept;
  /// Keeps the voltages, and from the leaves sums the powers and losses.
  void sweep_backward(Point& point);

  void write_voltages(const Point& point, State& state) const noexcept;

 private:
  bool join_branches(const grid::Grid& grid, Outcome& outcome);
  /// The power that each node draws, shunts included, into `residuals_`.
  void find_demand(const Point& point);

  const grid::NodalSystem* system_ = nullptr;
  std::vector<Link> links_;
  Buffer<Index> link_of_node_;
  std::vector<BranchResidual> residuals_;
  std::vector<Complex> voltage_slope_;
  /// A direction is affine in the change of the parent's v. This is its slope.
  Point slope_;
};

}  // namespace busbar::power_flow
