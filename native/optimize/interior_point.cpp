#include "optimize/interior_point.hpp"

#include <deque>
#include <numeric>
#include <optional>

#include "optimize/elastic.hpp"
#include "optimize/filter.hpp"

namespace busbar::optimize {
namespace {

constexpr double kFirstBarrier = 10;
constexpr double kFirstPush = 0.01;
constexpr int kMostRestorations = 6;
constexpr int kMostBacktracks = 25;
/// The adaptive barrier is given up when the errors are no lower than in any of this many earlier iterations.
constexpr int kRememberedErrors = 4;
/// This many steps that together go less than `kLeastAdvance` of a Newton step are a jam.
constexpr int kJamWindow = 15;
constexpr double kLeastAdvance = 0.1;

class Solver {
 public:
  Solver(const Program& program, const Horizon& horizon, const Settings& settings, bool is_restoring)
      : program_(program),
        horizon_(horizon),
        settings_(settings),
        is_restoring_(is_restoring),
        iterate_(program, horizon),
        rows_(std::max(1.0, double(horizon.stages()) * program.structure().rows)) {
    iterate_.scale(settings.objective_unit);
  }

  Solution run(const Point* warm, double barrier, double push) {
    if (warm != nullptr) {
      iterate_.load(*warm);
    } else {
      iterate_.centre(barrier, push);
    }
    begin();
    const double first_size = std::max(errors_.largest_variable, 1.0);
    std::optional<Status> status;
    while (!(status = verdict(first_size))) {
      ++counts_.iterations;
      if (step()) {
        errors_ = iterate_.differentiate();
      } else if ((status = restore())) {
        break;
      }
    }
    solver_.reset();
    return {*status, point(), objective(), errors_.violation, cost_error_, counts_};
  }

 private:
  void begin() {
    errors_ = iterate_.differentiate();
    filter_.start(iterate_.merit());
    barrier_ = errors_.mean_product();
    is_adaptive_ = true;
    past_errors_.clear();
    past_lengths_.clear();
  }

  [[nodiscard]] double objective() const { return iterate_.merit().objective / iterate_.objective_scale(); }
  [[nodiscard]] Point point() const { return iterate_.point(errors_.mean_product()); }
  [[nodiscard]] double dual_error() const { return errors_.dual / std::max(1.0, errors_.multiplier_sum / rows_); }

  /// The mean product at which the objective is within a tenth of the tolerance.
  [[nodiscard]] double final_product() const {
    const double share = 0.1 * std::abs(iterate_.merit().objective) / std::max(errors_.bounds, 1.0);
    return settings_.tolerance * std::clamp(share, 1e-4, 0.1);
  }
  [[nodiscard]] double least_barrier() const { return 0.3 * final_product(); }

  [[nodiscard]] bool is_solved() const {
    return errors_.violation <= 0.1 * settings_.tolerance && dual_error() <= settings_.tolerance &&
           errors_.mean_product() <= final_product();
  }

  /// Rows and gap are within the tolerance, with less to spare. Rounding can hold the dual error of a degenerate
  /// problem above it for good.
  [[nodiscard]] bool is_nearly_solved() const {
    return errors_.violation <= 0.5 * settings_.tolerance && dual_error() <= 1e3 * settings_.tolerance &&
           errors_.mean_product() <= 10 * final_product();
  }

  std::optional<Status> verdict(double first_size) {
    const Merit& merit = iterate_.merit();
    if (!std::isfinite(merit.objective + merit.infeasibility + errors_.dual_sum)) return Status::stalled;
    if (is_solved() || (is_nearly_solved() && ++nearly_solved_ >= 3)) return Status::solved;
    if (errors_.largest_variable > 1e10 * first_size) {
      return errors_.violation <= settings_.tolerance * errors_.largest_variable ? Status::unbounded : Status::stalled;
    }
    if (counts_.iterations >= settings_.max_iterations) return Status::iteration_limit;
    const IterationState state{counts_.iterations,
                               objective(),
                               errors_.violation,
                               dual_error(),
                               errors_.product_sum / iterate_.objective_scale(),
                               cost_error_,
                               is_restoring_,
                               [this] { return point(); }};
    if (settings_.monitor && !settings_.monitor(state)) return Status::stopped;
    return std::nullopt;
  }

  /// Chooses between the adaptive and the monotone barrier, and lowers the monotone one when its problem is solved.
  void review_barrier() {
    const double error = (errors_.dual_sum + iterate_.merit().infeasibility + errors_.product_sum) / rows_;
    const bool has_gained = count_of(past_errors_) < kRememberedErrors ||
                            error < 0.9999 * *std::max_element(past_errors_.begin(), past_errors_.end());
    // Close to the last barrier, errors that stay up are those of a flat problem, which `damp` deals with.
    if (errors_.mean_product() <= 1e3 * final_product() && errors_.mean_product() > 2 * least_barrier()) {
      is_adaptive_ = true;
    } else if (is_adaptive_ && !has_gained) {
      is_adaptive_ = false;
      barrier_ = std::clamp(0.8 * errors_.mean_product(), least_barrier(), 1e3);
      filter_.clear();
    } else if (!is_adaptive_) {
      const double off_centre = std::max(errors_.largest_product - barrier_, barrier_ - errors_.smallest_product);
      const bool is_centred = off_centre <= 10 * barrier_ && std::max(dual_error(), errors_.violation) <=
                                                                 std::max(10 * barrier_, 1e3 * settings_.tolerance);
      is_adaptive_ = has_gained && is_centred;
      if (is_centred && barrier_ > least_barrier()) {
        barrier_ = std::max(least_barrier(), std::min(0.2 * barrier_, std::pow(barrier_, 1.5)));
        filter_.clear();
      }
    }
    if (!is_adaptive_) return;
    past_errors_.push_back(error);
    if (count_of(past_errors_) > kRememberedErrors) past_errors_.pop_front();
  }

  Reach solve(double tolerance) {
    ++counts_.solves;
    counts_.solver_iterations += iterate_.solve(*solver_, tolerance).iterations;
    return iterate_.follow();
  }

  /// What an inexact solve leaves lies in the linked variables, so its norm grows with the root of their number.
  [[nodiscard]] double linear_tolerance() const {
    const double product = errors_.bounds > 0 ? std::min(errors_.mean_product(), 1.0) : 1e-3 * dual_error();
    return settings_.inexactness * std::max(product, 0.1 * settings_.tolerance) *
           std::sqrt(horizon_.stages() * std::max(1.0, 0.1 * program_.structure().links.size()));
  }

  /// Mehrotra's rule: the further the products could fall along the affine direction, the lower the barrier.
  /// Returns the weight of that direction's second-order term.
  double predict() {
    iterate_.aim(0, 0);
    const bool is_exact = program_.structure().links.empty();
    const Reach affine = solve(is_exact ? kInfinity : 10 * linear_tolerance());
    const double primal = 1 / std::max(affine.gap_fall, 1.0);
    const double dual = 1 / std::max(affine.dual_fall, 1.0);
    const double change = primal * affine.by_gap + dual * affine.by_dual + primal * dual * affine.by_both;
    // A barrier that falls while the Hessian is far from convex leaves the iterate creeping along its bounds.
    const bool is_far = shift_ > 1e-2 && errors_.mean_product() > 1e3 * final_product();
    const double share = std::clamp(std::pow(1 + change / errors_.product_sum, 3), is_far ? 0.7 : 0.01, 1.0);
    barrier_ = std::clamp(share * errors_.mean_product(), least_barrier(), 1e3);
    filter_.clear();
    if (!std::isfinite(barrier_)) return barrier_ = errors_.mean_product(), 0;
    return std::sqrt(primal * dual);
  }

  /// The longest step that keeps a share of every gap, or of every multiplier.
  [[nodiscard]] double longest(double fall) const {
    const double share = std::max(0.99, 1 - barrier_);
    return fall > share ? share / fall : 1;
  }

  [[nodiscard]] double slope(const Reach& reach) const {
    return reach.objective_slope - barrier_ * reach.log_gaps_slope;
  }

  bool take(const Reach& reach, double length, double judged_length, double judged_slope) {
    trial_ = iterate_.try_step(length);
    const Merit& now = iterate_.merit();
    // Near the end both measures change by less than their rounding, and the filter can tell nothing.
    const bool is_negligible = trial_.infeasibility <= 1e-4 * settings_.tolerance * std::sqrt(rows_) &&
                               std::abs(trial_.objective - now.objective) <= 1e-11 * std::abs(now.objective);
    if (!is_negligible && !filter_.accepts(now, trial_, barrier_, judged_length, judged_slope)) return false;
    const double dual_length = longest(reach.dual_fall);
    cost_error_ =
        (errors_.product_sum + dual_length * reach.by_dual - length * reach.by_gap) / 2 / iterate_.objective_scale();
    iterate_.accept(length, dual_length, barrier_);
    past_lengths_.push_back(length);
    if (count_of(past_lengths_) > kJamWindow) past_lengths_.pop_front();
    return true;
  }

  /// Tries the whole step, and then the same with the rows' curvature made up for.
  bool take_whole(const Reach& reach) {
    const double length = longest(reach.gap_fall);
    if (take(reach, length, length, slope(reach))) return true;
    if (!(trial_.infeasibility >= iterate_.merit().infeasibility && trial_.infeasibility < kInfinity)) return false;
    iterate_.correct_rows(length);
    const Reach corrected = solve(linear_tolerance());
    return take(corrected, longest(corrected.gap_fall), length, slope(reach));
  }

  [[nodiscard]] bool is_jammed() const {
    return count_of(past_lengths_) == kJamWindow && errors_.violation > settings_.tolerance &&
           std::accumulate(past_lengths_.begin(), past_lengths_.end(), 0.0) < kLeastAdvance;
  }

  /// Where power is worth nothing, or any other objective is flat, the last barrier problem pulls the iterate on and on
  /// along curved rows, for no gain. A growing proximal term lets the rows settle.
  void damp() {
    const bool is_feasible = errors_.violation <= 0.5 * settings_.tolerance;
    const bool is_last_barrier = errors_.bounds > 0 && errors_.mean_product() <= 10 * final_product();
    if (!is_last_barrier || (is_feasible && !is_nearly_solved())) {
      damping_ /= 3;
    } else if (!is_feasible && errors_.violation > 0.2 * last_violation_) {
      damping_ = std::clamp(10 * damping_, 1e-4, 1.0);
    }
    last_violation_ = errors_.violation;
    if (damping_ > 1e-10) iterate_.damp(damping_);
  }

  /// False if no step is acceptable.
  bool step() {
    if (is_jammed()) return false;
    damp();
    if (!solver_) solver_ = settings_.make_solver(program_, horizon_);
    if ((shift_ = solver_->factor(iterate_.matrix())) == kInfinity) return false;
    if (errors_.bounds > 0) review_barrier();
    const double correction = is_adaptive_ && errors_.bounds > 0 ? predict() : 0;
    iterate_.aim(barrier_, correction);
    if (take_whole(solve(linear_tolerance()))) return true;

    // Only the plain Newton direction is sure to descend.
    iterate_.aim(barrier_, 0);
    const Reach reach = solve(linear_tolerance());
    double length = longest(reach.gap_fall) * (correction == 0 ? 0.5 : 1);
    for (int k = 0; k < kMostBacktracks; ++k, length /= 2) {
      if (take(reach, length, length, slope(reach))) return true;
    }
    return false;
  }

  /// Minimises the violation alone until it has fallen well, and starts afresh from there. Returns a final status if
  /// that fails.
  std::optional<Status> restore() {
    if (is_nearly_solved()) return Status::solved;
    if (is_restoring_ || ++counts_.restorations > kMostRestorations) return Status::stalled;
    const double barrier = std::clamp(errors_.mean_product(), 1e-2, kFirstBarrier);
    if (errors_.violation > settings_.tolerance) {
      if (const std::optional<Status> status = lower_violation()) return status;
    }
    iterate_.centre(barrier, 1e-3);
    begin();
    return std::nullopt;
  }

  std::optional<Status> lower_violation() {
    solver_.reset();
    const double before = iterate_.merit().infeasibility;
    // A barrier well above the violations rounds off the 1-norm's kinks, in which the iterate would be caught.
    const double barrier = std::clamp(10 * before / rows_, 1e-6, 10.0);
    Elasticity elasticity{
        .rows = std::vector<Index>(program_.structure().rows),
        .price = [this](Index stage, Index row) { return iterate_.row_weights()[stage][row]; },
        .objective_weight = 0,
        .barrier = barrier,
        .start = &iterate_.primal(),
    };
    std::iota(elasticity.rows.begin(), elasticity.rows.end(), 0);
    const ElasticProgram elastic(program_, horizon_, std::move(elasticity));

    Settings settings = settings_;
    settings.objective_unit = 1;
    settings.max_iterations -= counts_.iterations;
    bool is_restored = false;
    settings.monitor = [&](IterationState state) {
      is_restored = state.objective < 0.01 * before && state.violation < 0.1 * errors_.violation;
      state.iteration += counts_.iterations;
      state.violation = errors_.violation;
      return !is_restored && (!settings_.monitor || settings_.monitor(state));
    };
    const Solution solution = Solver(elastic, horizon_, settings, true).run(nullptr, barrier, 1e-4);
    counts_ += solution.counts;
    iterate_.set_variables(solution.point.values);
    const double floor = settings_.tolerance * std::max(1.0, 1e-3 * rows_);
    if (is_restored || (solution.status == Status::solved && solution.objective <= floor)) return std::nullopt;
    iterate_.centre(1e-9, 1e-9);
    begin();
    return solution.status == Status::solved ? Status::infeasible : solution.status;
  }

  const Program& program_;
  const Horizon& horizon_;
  const Settings& settings_;
  const bool is_restoring_;
  Iterate iterate_;
  /// Of all stages.
  const double rows_;
  std::unique_ptr<KktSolver> solver_;
  Filter filter_;
  Errors errors_;
  Merit trial_;
  Counts counts_;
  double shift_ = 0;
  double damping_ = 0;
  double last_violation_ = kInfinity;
  double barrier_ = 0;
  double cost_error_ = kNaN;
  bool is_adaptive_ = true;
  int nearly_solved_ = 0;
  std::deque<double> past_errors_, past_lengths_;
};

}  // namespace

Solution minimize(const Program& program, const Horizon& horizon, const Settings& settings, const Point* warm) {
  return Solver(program, horizon, settings, false).run(warm, kFirstBarrier, kFirstPush);
}

}  // namespace busbar::optimize
