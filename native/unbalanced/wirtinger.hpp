// The complex-valued Newton load flow for radial feeders of Sarmiento, Alvez, de Nadai, Zambroni de Souza, Carreno and
// Ribeiro. Its residual is each branch's voltage equation, f = ratio V_parent - V - Z J(V), and its derivatives are
// Wirtinger's. The reactive power of a voltage or volt-var control is an unknown with an equation of its own.
//
// The paper inverts the incidence matrix, which makes its Jacobian dense. Keeping J as an unknown gives the same step
// by eliminating small real blocks from the leaves to the source, in O(n).
#pragma once
#include "unbalanced/radial.hpp"
#include "unbalanced/var_control.hpp"

namespace busbar::unbalanced {

std::unique_ptr<Method> make_wirtinger(const System& system, const Settings& settings);

/// A device's unknown reactive power, with its equation: sum over its legs of Re(weight dU) + per_mvar dq = -excess.
struct VarEquation {
  Index device;
  std::vector<Complex> weights;
  double per_mvar, excess;
};

/// The equation of a control, on the piece of its law where it settles against a grid of this sensitivity.
VarEquation var_equation(const System& system, const VarControl& control, const State& state, double pu_per_mvar);

/// Takes one Newton step from `state`, at which `balance` has been evaluated, and returns the norm of the residual
/// before it, in per unit.
double wirtinger_step(const System& system, const RadialTree& tree, std::span<const VarEquation> equations,
                      const Balance& balance, State& state);

}  // namespace busbar::unbalanced
