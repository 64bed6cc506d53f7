// The implicit Z-bus method (Chen, Chen, Hwang, Kotas and Chebli, "Distribution system power flow analysis: a rigid
// approach", 1991): factorize Y once, and iterate on the devices' currents. Converges linearly, at little cost a step.
#pragma once
#include "unbalanced/method.hpp"

namespace busbar::unbalanced {

std::unique_ptr<Method> make_zbus(const System& system, const Settings& settings);

}  // namespace busbar::unbalanced
