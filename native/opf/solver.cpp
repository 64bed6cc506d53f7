#include "opf/solver.hpp"

#include "opf/relaxation.hpp"

namespace busbar::opf {
namespace {

using optimize::Status;

/// What to try, in order. Which form stalls on a hard case is a matter of luck, so the others are worth a try.
std::vector<Attempt> plan_attempts(const Settings& settings) {
  constexpr Attempt kOrder[] = {{Formulation::power_polar, Start::no_load},
                                {Formulation::current_polar, Start::no_load},
                                {Formulation::power_cartesian, Start::midpoint},
                                {Formulation::power_polar, Start::stored}};
  std::vector<Attempt> attempts;
  for (const Attempt usual : kOrder) {
    const Attempt next{
        settings.model.is_dc() ? Formulation::power_polar : settings.formulation.value_or(usual.formulation),
        settings.start.value_or(usual.start)};
    const auto is_same = [&](Attempt other) {
      return other.formulation == next.formulation && other.start == next.start;
    };
    if (std::none_of(attempts.begin(), attempts.end(), is_same)) attempts.push_back(next);
  }
  return attempts;
}

class Solver {
 public:
  Solver(const Case& source, const Settings& settings, const Columns& columns, const Execution& execution)
      : source_(source), settings_(settings), columns_(columns), execution_(execution), horizon_(execution) {}

  Result run() && {
    bool is_explained = false;
    for (const Attempt attempt : plan_attempts(settings_)) {
      result_.attempts.push_back(attempt);
      result_.status = solve(attempt, false);
      if (result_.status == Status::solved || result_.status == Status::unbounded) break;
      if (result_.status == Status::infeasible && !std::exchange(is_explained, true) && explain()) break;
      if (result_.status == Status::infeasible) result_.status = Status::stalled;
    }
    if (result_.status == Status::stalled && !is_explained) {
      // A failed explanation has overwritten the tables with a state that is no answer either.
      explain();
    }
    return std::move(result_);
  }

 private:
  /// Looks for the least relaxation. The case is infeasible if there is none without a broken limit.
  bool explain() {
    const bool is_infeasible =
        solve({Formulation::power_polar, Start::no_load}, true) == Status::solved && !result_.broken.empty();
    if (is_infeasible) result_.status = Status::infeasible;
    return is_infeasible;
  }

  Status solve(Attempt attempt, bool seeks_relaxation) {
    ModelOptions options = settings_.model;
    options.formulation = attempt.formulation;
    options.has_relaxable_limits = seeks_relaxation || settings_.soft_limit_price > 0;
    Model model(source_, options);
    model.finish();
    StartValues(model, attempt.start, execution_).apply(model.base);
    const OpfProgram program(model, {&model.base, 1}, 0, execution_.cpu);
    const double price = typical_price(model);

    const optimize::Settings settings{
        .tolerance = settings_.tolerance,
        .max_iterations = settings_.max_iterations,
        .objective_unit = seeks_relaxation ? 10 : price,
        .monitor = [&](const optimize::IterationState& state) { return report_progress(state, execution_), true; },
    };
    optimize::Solution solution;
    if (options.has_relaxable_limits) {
      const optimize::ElasticProgram elastic(
          program, horizon_,
          seeks_relaxation ? least_relaxation(model) : soft_limits(model, settings_.soft_limit_price, price));
      solution = optimize::minimize(elastic, horizon_, settings);
      solution.point = elastic.base_point(solution.point);
    } else {
      solution = optimize::minimize(program, horizon_, settings);
    }

    const PeriodPoint point{model, model.base, solution.point.values[0], solution.point.multipliers[0], {}};
    result_.note(model);
    result_.counts += solution.counts;
    result_.objective = seeks_relaxation ? kNaN : solution.objective;
    result_.summary = write_state(point, columns_, execution_);
    result_.broken.clear();
    list_broken(point, seeks_relaxation ? 10 * settings_.tolerance : settings_.tolerance, result_.broken);
    if (seeks_relaxation || solution.status != Status::solved) return solution.status;

    const double violation = options.has_relaxable_limits ? 0 : result_.summary.largest_violation_pu;
    if (!(std::max(result_.summary.largest_mismatch_pu, violation) <= settings_.tolerance)) return Status::stalled;
    list_binding(point, price, result_.binding);
    return Status::solved;
  }

  const Case& source_;
  const Settings& settings_;
  const Columns& columns_;
  const Execution& execution_;
  const optimize::Horizon horizon_;
  Result result_;
};

}  // namespace

void Result::note(const Model& model) {
  lost_load_mw = model.grid.schedule.lost_load_mw;
  rated_ties = model.rated_ties;
  shifted_limits = model.shifted_limits;
  // Bus types and set points mean nothing here, so the power flow's notes on them do not apply.
  for (const std::string_view kind : {"unsupplied", "newReference", "tied", "dcLineBlocked"}) {
    if (const auto found = model.grid.schedule.notes.find(kind); found != model.grid.schedule.notes.end()) {
      notes[kind] = found->second;
    }
  }
}

void report_progress(const optimize::IterationState& state, const Execution& execution) {
  if (!execution.on_progress) return;
  Progress progress{state.is_restoring ? "restoration" : "iteration", double(state.iteration), 0, {}};
  progress.figures = {{"violationPu", state.violation}};
  if (!state.is_restoring)
    progress.figures.insert(progress.figures.end(), {{"objective", state.objective}, {"gap", state.gap}});
  execution.on_progress(std::move(progress));
}

Result solve(const Case& source, const Settings& settings, const Columns& columns, const Execution& execution) {
  return Solver(source, settings, columns, execution).run();
}

}  // namespace busbar::opf
