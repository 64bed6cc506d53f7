#include "opf/schedule_solver.hpp"

#include <chrono>
#include <numeric>

#include "opf/relaxation.hpp"
#include "optimize/pivot_plan.hpp"
#include "runtime/parallel.hpp"

namespace busbar::opf {
namespace {

using optimize::Horizon;
using optimize::IterationState;
using optimize::Solution;
using optimize::StageVectors;
using optimize::Status;

/// With this many cores, the direct method's chain, which runs on one, takes as long as all the rest.
constexpr int kCoresForSchwarz = 16;
/// With fewer, waking threads takes longer than the work.
constexpr double kUnknownsForThreads = 20'000;
constexpr double kKrylovBytes = 2.5e9;

class ScheduleSolver {
 public:
  ScheduleSolver(const Case& source, const Timeline& timeline, const ScheduleSettings& settings,
                 const ScheduleColumns& columns, const Execution& execution, optimize::Team* team)
      : source_(source),
        timeline_(timeline),
        settings_(settings),
        columns_(columns),
        caller_(execution),
        execution_(execution),
        horizon_(execution_, timeline.periods(), team),
        links_(settings.links) {
    if (team != nullptr || has_checkpoint()) execution_.cancelled = nullptr;
    result_.attempts = {
        {settings.formulation.value_or(Formulation::power_polar), settings.start.value_or(Start::no_load)}};
  }

  ScheduleResult run() && {
    build(settings_.soft_limit_price > 0);
    const Solution solution = result_.method == ScheduleMethod::separate ? solve_separately() : solve_together();
    result_.status = solution.status;
    result_.objective = solution.objective;
    result_.cost_error = solution.cost_error;
    result_.counts += solution.counts;
    write_schedule(*schedule_, horizon_, solution.point, settings_.tolerance, columns_, result_);
    const double violation = settings_.soft_limit_price > 0 ? 0 : result_.summary.largest_violation_pu;
    const bool holds = std::max(result_.summary.largest_mismatch_pu, violation) <= settings_.tolerance;
    if (result_.status == Status::solved && !holds) result_.status = Status::stalled;
    if (result_.status == Status::infeasible || result_.status == Status::stalled) explain();
    if (result_.links.fell_back) result_.method = ScheduleMethod::direct;
    return std::move(result_);
  }

 private:
  [[nodiscard]] bool has_checkpoint() const noexcept { return !settings_.checkpoint.path.empty(); }
  [[nodiscard]] const Model& model() const noexcept { return schedule_->model; }
  [[nodiscard]] OpfProgram program() const {
    return {model(), schedule_->periods, horizon_.own().begin, execution_.cpu};
  }
  [[nodiscard]] double elapsed_s() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }

  void build(bool has_relaxable_limits) {
    ModelOptions options = settings_.model;
    options.formulation = result_.attempts[0].formulation;
    options.has_relaxable_limits = has_relaxable_limits;
    const bool is_first = !schedule_;
    schedule_.emplace(source_, timeline_, options);
    analysis_ = optimize::analyse_kkt(OpfProgram(model(), {&model().base, 1}), 0);
    if (double(horizon_.own().size()) * model().structure.size() < kUnknownsForThreads) execution_.threads = 1;
    if (is_first) choose_method(), estimate_memory();
    schedule_->make_periods(result_.attempts[0].start, horizon_);
  }

  void choose_method() {
    result_.method = settings_.method;
    if (settings_.method == ScheduleMethod::automatic) {
      links_.may_fall_back = true;
      const bool has_many_cores = horizon_.any(horizon_.ranks() * execution_.threads >= kCoresForSchwarz);
      result_.method = has_many_cores ? ScheduleMethod::schwarz : ScheduleMethod::direct;
      if (model().structure.links.empty()) result_.method = ScheduleMethod::separate;
    }
    links_.is_direct = result_.method != ScheduleMethod::schwarz;
    if (links_.windows == 0) links_.windows = std::max(2, horizon_.stages() / 24);
    links_.overlap = std::min(links_.overlap, horizon_.stages());
  }

  /// Counts the vectors of the iterate, the matrix, the factors, the chain at a typical size, GMRES and the result.
  void estimate_memory() {
    const optimize::Structure& structure = model().structure;
    const double periods = std::ceil(double(horizon_.stages()) / horizon_.ranks());
    const double vector = sizeof(double) * periods * structure.size();
    links_.cycle = static_cast<int>(std::clamp(kKrylovBytes / (2 * vector), 8.0, double(links_.cycle)));
    const double ports = 2 * std::min<double>(structure.links.size(), 64 + 2 * schedule_->storage.size());
    const double numbers = double(structure.hessian.size() + structure.jacobian.size()) + analysis_->slots();
    double bytes = 6 * vector;
    if (result_.method != ScheduleMethod::separate) {
      bytes += (16 + 2 * links_.cycle) * vector + sizeof(double) * periods * (numbers + 1.5 * ports * ports);
    }
    for (const Values* column : columns_.all()) bytes += double(column->size_bytes());
    result_.estimated_bytes = bytes;
    if (caller_.on_progress) caller_.on_progress({"start", 0, 0, {{"estimatedMemoryGb", bytes / 1e9}}});
    if (!horizon_.any(bytes > settings_.memory_limit_bytes)) return;
    const auto gigabytes = [](double count) { return std::to_string(count / 1e9).substr(0, 5) + " GB"; };
    throw Error("LIMIT_EXCEEDED", "the schedule needs about " + gigabytes(bytes) +
                                      " in each process, and the limit is " + gigabytes(settings_.memory_limit_bytes) +
                                      ". Use fewer periods, or more hosts with MPI.");
  }

  /// @param is_linked Whether the horizon is the whole one.
  [[nodiscard]] optimize::Settings optimizer_settings(bool is_linked) {
    const double mean_hours = std::reduce(timeline_.hours.begin(), timeline_.hours.end()) / timeline_.periods();
    const auto make_solver = [this, is_linked](const optimize::Program& of,
                                               const Horizon& horizon) -> std::unique_ptr<optimize::KktSolver> {
      const bool is_plain = &of.structure() == &model().structure;
      const optimize::Analysis analysis = is_plain ? analysis_ : optimize::analyse_kkt(of, horizon.own().begin);
      if (!is_linked || of.structure().links.empty()) return std::make_unique<optimize::StageSolver>(analysis, horizon);
      return std::make_unique<optimize::LinkedSolver>(analysis, of.structure(), horizon, links_, result_.links);
    };
    return {settings_.tolerance,
            settings_.max_iterations,
            typical_price(model()) * mean_hours,
            settings_.inexactness,
            make_solver,
            nullptr};
  }

  [[nodiscard]] optimize::Elasticity elasticity(Index first_period) const {
    optimize::Elasticity soft = soft_limits(model(), settings_.soft_limit_price, typical_price(model()));
    soft.price = [this, first_period, hourly = soft.price](Index stage, Index k) {
      return hourly(stage, k) * timeline_.hours[first_period + stage];
    };
    return soft;
  }

  /// A checkpoint for points of `width` entries, from the file if there is one.
  Checkpoint resume(Index width) {
    Checkpoint checkpoint{{{horizon_.own(), width}, {horizon_.own(), width}, 0}, 0, {horizon_.own(), 1, kNaN}};
    if (has_checkpoint() && settings_.checkpoint.read(horizon_, checkpoint)) {
      result_.resumed_iterations = checkpoint.iterations;
    }
    return checkpoint;
  }

  /// Between two pieces of work: saves if it is time, and stops if asked. False once the time is up.
  bool may_go_on(const std::function<void()>& save) {
    std::array<double, 3> votes{double(caller_.cancelled != nullptr && caller_.cancelled->load()),
                                double(elapsed_s() >= settings_.time_limit_s),
                                double(elapsed_s() >= saved_s_ + settings_.checkpoint_interval_s)};
    horizon_.sum(votes);
    if (has_checkpoint() && save && votes[0] + votes[1] + votes[2] > 0) {
      save();
      saved_s_ = elapsed_s();
    }
    if (votes[0] > 0) throw Error("CANCELLED", "the analysis was cancelled.");
    return votes[1] == 0;
  }

  Solution solve_together() {
    const OpfProgram plain = program();
    std::optional<optimize::ElasticProgram> soft;
    if (settings_.soft_limit_price > 0) soft.emplace(plain, horizon_, elasticity(0));
    const optimize::Program& solved = soft ? static_cast<const optimize::Program&>(*soft) : plain;
    Checkpoint start = has_checkpoint() ? resume(solved.structure().size()) : Checkpoint();
    const auto save = [&](optimize::Point point, int iterations) {
      settings_.checkpoint.write(horizon_,
                                 {std::move(point), start.iterations + iterations, {horizon_.own(), 1, kNaN}});
    };

    Solution best;
    bool is_close_enough = false;
    optimize::Settings settings = optimizer_settings(true);
    settings.monitor = [&](IterationState state) {
      const int iteration = std::exchange(state.iteration, state.iteration + start.iterations);
      report_progress(state, caller_);
      if (state.is_restoring) return may_go_on(nullptr);
      const auto rank = [&](double violation, double cost) {
        return std::pair(std::max(violation, settings_.tolerance), cost);
      };
      if (settings_.time_limit_s < kInfinity &&
          (std::isnan(best.violation) ||
           rank(state.violation, state.objective) < rank(best.violation, best.objective))) {
        best = {Status::stopped, state.point(), state.objective, state.violation, kNaN, {}};
      }
      is_close_enough = state.violation <= 0.1 * settings_.tolerance &&
                        std::abs(state.cost_error) < settings_.cost_tolerance * std::abs(state.objective);
      return may_go_on([&] { save(state.point(), iteration); }) && !is_close_enough;
    };
    Solution solution =
        optimize::minimize(solved, horizon_, settings, result_.resumed_iterations == kNone ? nullptr : &start.point);
    if (solution.status == Status::stopped && is_close_enough) solution.status = Status::solved;
    if (has_checkpoint() && (solution.status == Status::solved || solution.status == Status::iteration_limit)) {
      save(solution.point, solution.counts.iterations);
    }
    solution.counts.iterations += start.iterations;
    if (solution.status == Status::stopped) solution.point = std::move(best.point), solution.objective = best.objective;
    if (soft) solution.point = soft->base_point(solution.point);
    return solution;
  }

  /// Solves one period into `state`, or only starts it if the time is up.
  Solution solve_alone(Index stage, bool is_late, Checkpoint& state) {
    const Execution serial{
        .threads = 1, .cpu = execution_.cpu, .cancelled = execution_.cancelled, .on_progress = nullptr};
    const Horizon alone(serial);
    const OpfProgram plain(model(), {&schedule_->periods[stage - horizon_.own().begin], 1}, 0, serial.cpu);
    optimize::Settings settings = optimizer_settings(false);
    if (is_late) settings.monitor = [](const IterationState& /*state*/) { return false; };
    Solution solution;
    if (settings_.soft_limit_price > 0) {
      const optimize::ElasticProgram soft(plain, alone, elasticity(stage));
      solution = optimize::minimize(soft, alone, settings);
      solution.point = soft.base_point(solution.point);
    } else {
      solution = optimize::minimize(plain, alone, settings);
    }
    std::ranges::copy(solution.point.values[0], state.point.values[stage].begin());
    std::ranges::copy(solution.point.multipliers[0], state.point.multipliers[stage].begin());
    state.objective[stage][0] = solution.status == Status::solved ? solution.objective : kNaN;
    solution.point = {};
    return solution;
  }

  Solution solve_separately() {
    Checkpoint state = resume(model().structure.size());
    const optimize::StageRange own = horizon_.own();
    std::vector<Solution> solutions(own.size());
    // Every process makes as many rounds, since they vote between them.
    const Index rounds = (horizon_.stages() + 8 * horizon_.ranks() - 1) / (8 * horizon_.ranks());
    const Index batch = std::max(1, execution_.threads / 2);
    bool is_late = false;
    for (Index round = 0, step = horizon_.ranks() > 1 ? 1 : batch; round < rounds; round += step) {
      const Index begin = own.part(round, rounds).begin, end = own.part(std::min(round + step, rounds) - 1, rounds).end;
      parallel_tasks(execution_, end - begin, [&](Index k, int /*thread*/) {
        Solution& solution = solutions[begin + k - own.begin];
        solution.status = Status::solved;
        solution.objective = state.objective[begin + k][0];
        if (std::isnan(solution.objective)) solution = solve_alone(begin + k, is_late, state);
      });
      if (caller_.on_progress) caller_.on_progress({"period", double(end - own.begin), double(own.size()), {}});
      is_late = is_late || !may_go_on([&] { settings_.checkpoint.write(horizon_, state); });
    }
    if (has_checkpoint()) settings_.checkpoint.write(horizon_, state);

    // Sums of the objective, the counts, and how many periods ended with each status.
    StageVectors parts({0, horizon_.stages()}, 4 + kStatusNames.size());
    for (Index stage = own.begin; stage < own.end; ++stage) {
      const Solution& part = solutions[stage - own.begin];
      std::ranges::copy(std::array<double, 4>{part.objective, double(part.counts.iterations),
                                              double(part.counts.solves), double(part.counts.solver_iterations)},
                        parts[stage].begin());
      parts[stage][4 + static_cast<int>(part.status)] = 1;
    }
    horizon_.sum(parts.all());
    Solution whole{Status::solved, std::move(state.point), 0, kNaN, kNaN, {}};
    for (Index stage = 0; stage < horizon_.stages(); ++stage) {
      const ConstValues part = parts[stage];
      whole.objective += part[0];
      whole.counts += {int(part[1]), 0, int(part[2]), int(part[3])};
      whole.status = std::max(whole.status, Status(std::find(part.begin() + 4, part.end(), 1.0) - part.begin() - 4));
    }
    return whole;
  }

  /// Looks for the least relaxation. The schedule is infeasible if there is none without a broken limit.
  void explain() {
    build(true);
    const OpfProgram plain = program();
    const optimize::ElasticProgram elastic(plain, horizon_, least_relaxation(model()));
    optimize::Settings settings = optimizer_settings(true);
    settings.objective_unit = 10;
    settings.monitor = [&](const IterationState& state) { return report_progress(state, caller_), may_go_on(nullptr); };
    const Solution solution = optimize::minimize(elastic, horizon_, settings);
    result_.counts += solution.counts;
    result_.status = Status::stalled;
    if (solution.status != Status::solved) return;
    result_.objective = kNaN;
    write_schedule(*schedule_, horizon_, elastic.base_point(solution.point), 10 * settings_.tolerance, columns_,
                   result_);
    if (horizon_.any(!result_.broken.empty())) result_.status = Status::infeasible;
  }

  const Case& source_;
  const Timeline& timeline_;
  const ScheduleSettings& settings_;
  ScheduleColumns columns_;
  const Execution& caller_;
  /// Not cancelled in the middle of an iteration if there is a checkpoint to write, or other processes to tell.
  Execution execution_;
  const Horizon horizon_;
  optimize::LinkSettings links_;
  std::optional<ScheduleModel> schedule_;
  optimize::Analysis analysis_;
  ScheduleResult result_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  double saved_s_ = 0;
};

}  // namespace

ScheduleResult solve_schedule(const Case& source, const Timeline& timeline, const ScheduleSettings& settings,
                              const ScheduleColumns& columns, const Execution& execution, optimize::Team* team) {
  return ScheduleSolver(source, timeline, settings, columns, execution, team).run();
}

}  // namespace busbar::opf
