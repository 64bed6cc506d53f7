// The Riemannian gradient and Newton direction on the two manifolds of the branch flow model.
//
// With the residuals r of equations 8 to 10, the cost |r|^2 and the Jacobian H of the manifold's constraints h:
//     [ I  H' ] [ gradient ]   [ 2 A' r ]        [ 2 A' A - sum mu Hess h   H' ] [ d ]   [ -gradient ]
//     [ H  0  ] [    mu    ] = [   0    ],       [            H             0  ] [ y ] = [     0     ].
// The quadratic manifold is equation 11. The branch flow manifold adds equations 8 to 10, with the injections as
// further unknowns, so that only their distance from the schedule is left as r.
#pragma once
#include "power_flow/branch_flow.hpp"
#include "sparse/klu.hpp"

namespace busbar::power_flow {

class TangentSpace {
 public:
  explicit TangentSpace(Manifold manifold) : has_injections_(manifold == Manifold::branch_flow) {}

  /// At the point that `model` last evaluated. Returns the cost's slope along `direction`, or NaN if it is singular.
  double find_direction(const BranchFlow& model, const BranchFlow::Point& point, Descent descent,
                        BranchFlow::Point& direction, Outcome& outcome);

 private:
  struct Term {
    Index row, column;
    double value;
  };

  /// A matrix given as terms, which come in the same places every time.
  class Equations {
   public:
    bool solve(const std::vector<Term>& terms, std::vector<double>& x);

   private:
    std::unique_ptr<sparse::Klu<double>> klu_;
    std::vector<Index> slot_;
    std::vector<double> values_;
  };

  void linearize(const BranchFlow& model, const BranchFlow::Point& point);
  /// Starts `terms_` with H and H', and `diagonal` on the unknowns.
  void begin_matrix(double diagonal);
  void add_curvature(const BranchFlow& model, std::span<const double> multipliers);

  bool has_injections_;
  /// For each link: P, Q, l and v, then any injections.
  Index width_ = has_injections_ ? 6 : 4;
  Index unknowns_ = 0;
  Index constraint_count_ = 0;
  /// A and H. The first constraint of each link, numbered as the link, is its equation 11.
  std::vector<Term> cost_, constraints_, terms_;
  std::vector<double> residual_;
  Equations projection_, newton_;
};

}  // namespace busbar::power_flow
