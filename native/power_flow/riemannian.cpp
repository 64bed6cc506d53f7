#include "power_flow/riemannian.hpp"

#include "power_flow/tangent_space.hpp"

namespace busbar::power_flow {
namespace {

using Point = BranchFlow::Point;

// The paper's settings of Armijo's rule.
constexpr double kBacktrack = 0.3;
constexpr double kSufficientDecrease = 0.05;
constexpr double kFirstGradientStepOnBranchFlow = 4.5;
constexpr double kShortestStep = 1e-9;

void add_scaled(Point& point, double length, const Point& direction) noexcept {
  for (Index k = 0; k < count_of(point); ++k) {
    point[k].power += length * direction[k].power;
    point[k].current += length * direction[k].current;
    point[k].voltage += length * direction[k].voltage;
  }
}

/// Where nothing flows the tangent of equation 11 is dl = 0, so one full step from there solves LinDistFlow.
Point lindistflow(BranchFlow& model) {
  Point point = model.flat();
  Point direction;
  model.evaluate(point);
  model.find_newton_direction(point, direction);
  add_scaled(point, 1, direction);
  return point;
}

void retract(const BranchFlow& model, Manifold manifold, Retraction retraction, Point& point) noexcept {
  if (manifold == Manifold::branch_flow) {
    model.sweep_forward(point);
    return;
  }
  for (Index k = 0; k < model.size(); ++k) {
    BranchState& at = point[k];
    const double above = model.parent_voltage(point, k);
    if (retraction == Retraction::sphere) {
      // Equation 25: the cone's section is a sphere in (2P, 2Q, l - v), which is then scaled back to this v.
      const double radius = std::sqrt(4 * squared(at.power) + squared(at.current - above));
      at.power *= 2 * above / (radius - at.current + above);
    }
    at.current = squared(at.power) / above;
  }
}

class Descender {
 public:
  /// Leaves the retracted start in `state`.
  bool begin(const grid::Grid& grid, State& state, Run& run) {
    const Variants& variants = run.settings.variants;
    if (!model_.build(grid, state, run.outcome)) return false;
    point_ = variants.cold_start ? model_.flat() : lindistflow(model_);
    retract(model_, variants.manifold, Retraction::current, point_);
    cost_ = model_.evaluate(point_);
    tangent_.emplace(variants.manifold);
    run.outcome.start = variants.cold_start ? Start::flat : Start::linear;
    model_.write_voltages(point_, state);
    run.begin(grid.system, state);
    return true;
  }

  bool step(State& state, Run& run) {
    const Variants& variants = run.settings.variants;
    double slope = -2 * cost_;
    if (variants.descent == Descent::approximate_newton) {
      model_.find_newton_direction(point_, direction_);
      ++run.outcome.factorizations;
    } else {
      slope = tangent_->find_direction(model_, point_, variants.descent, direction_, run.outcome);
    }
    const bool is_bold = variants.descent == Descent::gradient && variants.manifold == Manifold::branch_flow;
    double length = is_bold ? kFirstGradientStepOnBranchFlow : 1;
    while (!std::isnan(slope) && length >= kShortestStep) {
      trial_ = point_;
      add_scaled(trial_, length, direction_);
      retract(model_, variants.manifold, variants.retraction, trial_);
      const double cost = model_.evaluate(trial_);
      if (variants.descent == Descent::newton || cost <= cost_ + kSufficientDecrease * length * slope) {
        std::swap(point_, trial_);
        cost_ = cost;
        model_.write_voltages(point_, state);
        return true;
      }
      length *= kBacktrack;
    }
    return run.outcome.stop_at("noDescent", {});
  }

 private:
  BranchFlow model_;
  std::optional<TangentSpace> tangent_;
  Point point_, direction_, trial_;
  double cost_ = 0;
};

class Riemannian final : public Iteration {
  bool prepare(const grid::Grid& grid, State& state, Run& run) override { return descender_.begin(grid, state, run); }
  bool step(const grid::Grid& /*grid*/, State& state, Run& run) override { return descender_.step(state, run); }

  Descender descender_;
};

class OneStep final : public Method {
  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    run.begin(grid.system, state);
    if (!descender_.begin(grid, state, run)) return false;
    // Without load the start is the answer, and rounding may leave nothing to descend on.
    const bool stepped = descender_.step(state, run);
    run.end_iteration(grid.system, state);
    return stepped || is_solved(grid.system, state, run);
  }

  Descender descender_;
};

class LinDistFlow final : public Method {
  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    run.begin(grid.system, state);
    if (!model_.build(grid, state, run.outcome)) return false;
    model_.write_voltages(lindistflow(model_), state);
    ++run.outcome.factorizations;
    run.end_iteration(grid.system, state);
    return true;
  }

  BranchFlow model_;
};

}  // namespace

std::unique_ptr<Method> make_riemannian(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<Riemannian>();
}

std::unique_ptr<Method> make_riemannian_one_step(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<OneStep>();
}

std::unique_ptr<Method> make_lindistflow(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<LinDistFlow>();
}

}  // namespace busbar::power_flow
