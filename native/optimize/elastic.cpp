#include "optimize/elastic.hpp"

#include <cmath>

namespace busbar::optimize {

ElasticProgram::ElasticProgram(const Program& base, const Horizon& horizon, Elasticity elasticity)
    : base_(base),
      horizon_(horizon),
      elasticity_(std::move(elasticity)),
      variables_(base.structure().variables),
      structure_(base.structure()),
      start_(horizon.own(), variables_) {
  for (const Index row : elasticity_.rows) {
    structure_.jacobian.push_back({row, structure_.variables++});
    structure_.jacobian.push_back({row, structure_.variables++});
  }
  horizon.for_each([&](Index stage, int /*thread*/) {
    if (elasticity_.start == nullptr) return base.start(stage, start_[stage]);
    std::copy_n((*elasticity_.start)[stage].begin(), variables_, start_[stage].begin());
  });
  start_before_ = horizon.previous_variables(structure_, start_);
}

void ElasticProgram::bounds(Index stage, Values lower, Values upper) const {
  const Index size = base_.structure().size();
  base_.bounds(stage, lower.first(size), upper.first(size));
  for (const auto& [values, bound] : {std::pair(lower, 0.0), std::pair(upper, kInfinity)}) {
    std::copy_backward(values.begin() + variables_, values.begin() + size, values.end());
    std::fill(values.begin() + variables_, values.begin() + structure_.variables, bound);
  }
}

void ElasticProgram::start(Index stage, Values x) const {
  std::copy(start_[stage].begin(), start_[stage].end(), x.begin());
  const Index size = base_.structure().size();
  std::vector<double> lower(size), upper(size), rows(structure_.rows);
  base_.bounds(stage, lower, upper);
  base_.evaluate(stage, start_[stage], rows);
  for (Index k = 0; k < count_of(structure_.links); ++k) rows[structure_.links[k].row] -= start_before_[stage][k];
  for (Index k = 0; k < count_of(elasticity_.rows); ++k) {
    const Index row = elasticity_.rows[k];
    const double excess = rows[row] - std::clamp(rows[row], lower[variables_ + row], upper[variables_ + row]);
    // The pair that meets the row and minimises its own barrier problem.
    const double scale = elasticity_.barrier / elasticity_.price(stage, k);
    const double sum = scale + std::hypot(scale, excess);
    x[variables_ + 2 * k] = (sum + excess) / 2;
    x[variables_ + 2 * k + 1] = (sum - excess) / 2;
  }
}

double ElasticProgram::evaluate(Index stage, ConstValues x, Values rows) const {
  double objective = elasticity_.objective_weight * base_.evaluate(stage, x.first(variables_), rows);
  for (Index k = 0; k < count_of(elasticity_.rows); ++k) {
    rows[elasticity_.rows[k]] -= violation(x, k);
    objective += elasticity_.price(stage, k) * (x[variables_ + 2 * k] + x[variables_ + 2 * k + 1]);
  }
  return objective;
}

void ElasticProgram::differentiate(Index stage, ConstValues x, double weight, ConstValues multipliers,
                                   const Derivatives& out) const {
  const std::size_t entries = base_.structure().jacobian.size();
  base_.differentiate(stage, x.first(variables_), weight * elasticity_.objective_weight, multipliers,
                      {out.gradient.first(variables_), out.jacobian.first(entries), out.hessian});
  for (Index k = 0; k < 2 * count_of(elasticity_.rows); ++k) {
    out.gradient[variables_ + k] = weight * elasticity_.price(stage, k / 2);
    out.jacobian[entries + k] = k % 2 == 0 ? -1 : 1;
  }
}

Point ElasticProgram::base_point(const Point& point) const {
  const auto without_new = [&](const StageVectors& from) {
    StageVectors to(horizon_.own(), base_.structure().size());
    for (Index stage = horizon_.own().begin; stage < horizon_.own().end; ++stage) {
      const auto rows = std::copy_n(from[stage].begin(), variables_, to[stage].begin());
      std::copy_n(from[stage].begin() + structure_.variables, structure_.rows, rows);
    }
    return to;
  };
  return {without_new(point.values), without_new(point.multipliers), point.barrier};
}

}  // namespace busbar::optimize
