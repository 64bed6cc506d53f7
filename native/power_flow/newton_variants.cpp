#include "power_flow/newton_variants.hpp"

#include "power_flow/linearization.hpp"

namespace busbar::power_flow {
namespace {

class NewtonVariant final : public Iteration {
 public:
  NewtonVariant(const grid::Grid& grid, const Settings& settings, NewtonForm form)
      : equations_(grid.system, settings, form) {}

 private:
  bool step(const grid::Grid& /*grid*/, State& state, Run& run) override {
    const Variants& variants = run.settings.variants;
    if (steps_taken() == 0 || variants.recompute_q) equations_.guess_reactive_power(run.balance);
    const bool reuses = steps_taken() % variants.reuse_jacobian != 0;
    return (reuses || equations_.factorize(state, run)) && equations_.advance(state, run, variants.polar_update);
  }

  Linearization equations_;
};

}  // namespace

std::unique_ptr<Method> make_newton_power_cartesian(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<NewtonVariant>(grid, settings, NewtonForm{});
}

std::unique_ptr<Method> make_newton_current_polar(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<NewtonVariant>(grid, settings, NewtonForm{.is_current = true, .is_polar = true});
}

std::unique_ptr<Method> make_newton_current_cartesian(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<NewtonVariant>(grid, settings, NewtonForm{.is_current = true});
}

}  // namespace busbar::power_flow
