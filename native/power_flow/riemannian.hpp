// The load flow of a radial grid as descent on a manifold (Heidarifar, Andrianesis and Caramanis, "A Novel Riemannian
// Optimization Approach to the Radial Distribution Network Load Flow Problem").
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_riemannian(const grid::Grid& grid, const Settings& settings);
/// Section V-D: one approximate Newton step from LinDistFlow.
std::unique_ptr<Method> make_riemannian_one_step(const grid::Grid& grid, const Settings& settings);
/// The branch flow model without its losses.
std::unique_ptr<Method> make_lindistflow(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
