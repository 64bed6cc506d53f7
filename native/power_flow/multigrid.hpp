// Multigrid on the nonlinear equations (Pereira Batista, PhD thesis, 2020, algorithms 3.2 and 4.1): Gauss-Seidel on the
// PQ nodes of each level, and Newton on the coarsest. With N(V) = V conj(Y V) and the interpolation P, a coarse level
// has
//     full approximation   Y_c = P' Y P,              S_c = N_c(W) + P' (S - N(V)),   V += P (W_new - W)
//     multiplicative       Y_c = P' conj(V) Y V P,    S_c = P' S,  from W = 1,        V *= P W_new
#pragma once
#include "power_flow/method.hpp"

namespace busbar::power_flow {

std::unique_ptr<Method> make_multigrid(const grid::Grid& grid, const Settings& settings);

}  // namespace busbar::power_flow
