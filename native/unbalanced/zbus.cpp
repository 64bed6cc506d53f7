#include "unbalanced/zbus.hpp"

#include "unbalanced/current_iteration.hpp"

namespace busbar::unbalanced {
namespace {

class Zbus final : public Method {
 public:
  explicit Zbus(const System& system) : iteration_(system) {}

  bool solve(const System& system, State& state, Run& run) override {
    return iterate_currents(system, state, run, iteration_,
                            [&](Voltages& x) { return run.linear.solve(x, run.execution); });
  }

 private:
  CurrentIteration<double> iteration_;
};

}  // namespace

std::unique_ptr<Method> make_zbus(const System& system, const Settings& /*settings*/) {
  return std::make_unique<Zbus>(system);
}

}  // namespace busbar::unbalanced
