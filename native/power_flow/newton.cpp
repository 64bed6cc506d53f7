#include "power_flow/newton.hpp"

#include "power_flow/iteration.hpp"
#include "power_flow/newton_step.hpp"

namespace busbar::power_flow {
namespace {

class Newton final : public Method {
 public:
  Newton(const grid::Grid& grid, const Settings& settings)
      : step_(grid.system, settings.linear_solver, settings.iterative) {}

  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    const grid::NodalSystem& system = grid.system;
    Misfit misfit = run.begin(system, state);
    for (int step = 0; !run.balance.is_within(system, run.settings.tolerance_pu); ++step) {
      if (!run.may_iterate() || misfit.largest_pu == kInfinity) return false;
      const bool reuses = step % run.settings.variants.reuse_jacobian != 0;
      if (!(reuses || step_.factorize(system, state, run)) || !step_.find(system, state, run)) return false;
      step_.take(state, 1, run.execution);
      misfit = run.end_iteration(system, state);
    }
    return has_not_collapsed(grid, state, run.outcome);
  }

 private:
  NewtonStep step_;
};

}  // namespace

std::unique_ptr<Method> make_newton(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<Newton>(grid, settings);
}

}  // namespace busbar::power_flow
