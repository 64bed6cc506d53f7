// The AC balances and ratings in all four formulations: their part of equations.hpp.
#pragma once
#include "opf/equations.hpp"
#include "opf/jet.hpp"

namespace busbar::opf {

/// Where the next derivatives go.
struct Cursor {
  double* jacobian;
  double* hessian;
};

/// The Hessian opens with three entries for each node, in the order of Jet::second.
void declare_ac(Model& model);
void evaluate_ac(const Model& model, const Period& period, ConstValues x, Values rows, CpuPath cpu);
Cursor differentiate_ac(const Model& model, const Period& period, ConstValues x, ConstValues multipliers,
                        const optimize::Derivatives& out, CpuPath cpu);

}  // namespace busbar::opf
