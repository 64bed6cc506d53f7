// Steps all lanes of a tile on one shared matrix: Newton's method with kept factors, or the fast decoupled method.
// A lane retires, and stands still, once it has converged or failed.
#pragma once
#include <functional>

#include "studies/batch/compensation.hpp"
#include "studies/batch/tile.hpp"

namespace busbar::studies {

template <int Count>
class Chord {
 public:
  using Real = Lanes<Count>;
  using Phasor = ComplexLanes<Count>;
  /// Asked to make a new matrix at the state of one lane. False if there is none that is of use.
  using Refresh = std::function<bool(int lane)>;

  Chord(const BaseCase& base, Tile<Count>& tile) : base_(base), tile_(tile), steps_(base.grid.system.size()) {}

  /// For the lanes that have a patch.
  std::array<Compensation, Count> compensations;

  /// Leaves no lane active, and returns the number of iterations.
  int solve(const StepMatrix& matrix, const Execution& execution, const Refresh& refresh = {}) {
    tracks_ = {};
    int refreshes = 0;
    int age = 0;
    for (int iteration = 0;; ++iteration, ++age) {
      execution.throw_if_cancelled();
      evaluate();
      const TileMisfit<Count>& misfit = misfit_;
      for (int lane = 0; lane < Count; ++lane) {
        if (is_active(lane)) tile_.lanes[lane] = judge(lane, misfit, iteration, age, matrix.is_decoupled());
      }
      if (std::ranges::count(tile_.lanes, Lane::active) == 0) return iteration;
      const int stale = refresh && refreshes < kMostRefreshes && age > 0 ? stale_lane(misfit) : kNone;
      if (stale != kNone) {
        ++refreshes, age = 0;
        if (!refresh(stale)) std::ranges::replace(tile_.lanes, Lane::active, Lane::failed);
      }
      moved_ = 0.0;
      step(matrix, true);
      // The decoupled method has solved B' d(angle) = dP / |V|, and now, from the new mismatch, B'' d|V| = dQ / |V|.
      if (matrix.is_decoupled()) evaluate(), step(matrix, false);
      for (int lane = 0; lane < Count; ++lane) {
        if (is_active(lane)) tracks_[lane].add(std::sqrt(moved_[lane]));
      }
    }
  }

  /// Whether a lane went far enough from its start that it may have reached another solution than the operable one.
  [[nodiscard]] bool has_strayed(int lane) const noexcept { return tracks_[lane].travel > 0.25; }

 private:
  /// A tile's iteration costs about a twelfth of what the single solver takes for one scenario.
  static constexpr int kMostIterations = 24;
  static constexpr int kMostDecoupledIterations = 150;
  static constexpr int kMostRefreshes = 4;
  static constexpr double kStaleContraction = 0.2;
  static constexpr double kWildStep = 4;

  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from an alias
  typedef float Floats __attribute__((vector_size(Count * sizeof(float))));
  /// First a node's shortfall (P, Q), and after the substitutions D times its step.
  struct alignas(2 * Count * sizeof(float)) Step {
    Floats first, second;
  };

  struct Track {
    double squared_norm = 0;
    double contraction = 1;
    /// The largest change of any voltage in the last three steps, latest first.
    std::array<double, 3> steps{};
    double travel = 0;

    void add(double step) noexcept { steps = {step, steps[0], steps[1]}, travel += step; }
  };

  static Real widened(const Floats& values) noexcept {
    Real wide;
    wide.values = __builtin_convertvector(values, typename Real::Register);
    return wide;
  }
  static Step narrowed(const Real& first, const Real& second) noexcept {
    return {__builtin_convertvector(first.values, Floats), __builtin_convertvector(second.values, Floats)};
  }
  static Step product(const ShortBlock& block, const Step& x) noexcept {
    return {block[0] * x.first + block[1] * x.second, block[2] * x.first + block[3] * x.second};
  }

  [[nodiscard]] bool is_active(int lane) const noexcept { return tile_.lanes[lane] == Lane::active; }

  Lane judge(int lane, const TileMisfit<Count>& misfit, int iteration, int age, bool is_decoupled) noexcept {
    Track& track = tracks_[lane];
    const double norm = misfit.squared_norm[lane];
    const double before = std::exchange(track.squared_norm, norm);
    if (!(norm < kInfinity) || track.steps[0] > kWildStep) return Lane::failed;
    if (iteration == 0) return Lane::active;
    track.contraction = before > 0 ? std::sqrt(norm / before) : 0;
    // Where impedances are large, a small mismatch still hides a large voltage error: the sum of the steps to come.
    const double rate =
        std::min(std::max(track.contraction, track.steps[0] / (track.steps[1] + 1e-300) * (age > 1)), 0.9);
    const bool is_stalled = age > 3 && track.steps[0] > 0.7 * track.steps[2];
    if (misfit.is_within(lane)) {
      const double error_pu = track.steps[0] * rate / (1 - rate);
      if (error_pu <= 2 * base_.voltage_tolerance_pu() || (is_stalled && !is_decoupled)) return Lane::converged;
    }
    if (is_decoupled) return iteration < kMostDecoupledIterations ? Lane::active : Lane::failed;
    return iteration < kMostIterations && !is_stalled ? Lane::active : Lane::failed;
  }

  /// The lane in the middle by contraction, if even that one has far to go and is slow. One bad lane decides nothing.
  [[nodiscard]] int stale_lane(const TileMisfit<Count>& misfit) const noexcept {
    std::array<std::pair<double, int>, Count> rates{};
    int used = 0;
    for (int lane = 0; lane < Count; ++lane) {
      if (tile_.lanes[lane] == Lane::converged) rates[used++] = {0, lane};
      if (is_active(lane)) rates[used++] = {tracks_[lane].contraction, lane};
    }
    for (int k = 0; k < used; ++k) {
      const auto faster =
          std::count_if(rates.begin(), rates.begin() + used, [&](auto rate) { return rate < rates[k]; });
      const auto [contraction, lane] = rates[k];
      if (faster == (used - 1) / 2) return contraction > kStaleContraction && misfit.worst[lane] > 1e4 ? lane : kNone;
    }
    return kNone;
  }

  void evaluate() noexcept {
    dispatch_width<Count>([&] {
      misfit_ = tile_.evaluate(
          [steps = steps_.data()](Index node, const Phasor& gap) { steps[node] = narrowed(gap.re, gap.im); });
    });
  }

  void step(const StepMatrix& matrix, bool is_active_half) noexcept {
    dispatch_width<Count>([&] {
      Real moving;
      for (int lane = 0; lane < Count; ++lane) moving.set(lane, is_active(lane) ? 1 : 0);
      if (is_active_half && !tile_.shared_slack_pu.empty()) step_slack(matrix, moving);
      if (matrix.is_decoupled()) keep_half(is_active_half);
      substitute(matrix.forward);
      for (int lane = 0; lane < Count; ++lane) {
        if (!is_active(lane) || tile_.patch(lane) == nullptr) continue;
        compensations[lane].apply(reinterpret_cast<float*>(steps_.data()) + lane, Count);
      }
      substitute(matrix.backward);
      moved_ = larger(advance(matrix, moving), moved_);
    });
  }

  [[nodiscard]] Real per_magnitude(Index node) const noexcept {
    return 1.0 / square_root(squared(tile_.voltage_pu[node]) + 1e-30);
  }

  void keep_half(bool is_active_half) noexcept {
    for (Index node = 0; node < count_of(steps_); ++node) {
      const Real scaled = widened(is_active_half ? steps_[node].first : steps_[node].second) * per_magnitude(node);
      steps_[node] = is_active_half ? narrowed(scaled, 0.0) : narrowed(0.0, scaled);
    }
  }

  /// The references' response to every shortfall is known, so the shared slack is found before the solve.
  void step_slack(const StepMatrix& matrix, const Real& moving) noexcept {
    const grid::NodalSystem& system = base_.grid.system;
    Buffer<Real>& change_pu = tile_.island_shortfall_pu;
    for (Index node = 0; node < system.size(); ++node) {
      const auto [by_p, by_q] = matrix.reference_response[node];
      change_pu[system.islands.of[node]] -= by_p * widened(steps_[node].first) + by_q * widened(steps_[node].second);
    }
    for (Index island = 0; island < count_of(change_pu); ++island) {
      change_pu[island] = if_greater(moving, 0.0, change_pu[island] * matrix.slack_gain[island], Real(0.0));
      tile_.shared_slack_pu[island] += change_pu[island];
    }
    for (const auto [node, weight] : system.slack_shares) {
      steps_[node].first += narrowed(weight * base_.rules[node].has_p * change_pu[system.islands.of[node]], 0.0).first;
    }
  }

  void substitute(const Buffer<Substitution>& list) noexcept {
    Step* const x = steps_.data();
    for (const auto& [to, from, block] : list) {
      const Step known = x[from];
      const Step old = x[to];
      x[to] = {old.first - block[0] * known.first - block[1] * known.second,
               old.second - block[2] * known.first - block[3] * known.second};
    }
  }

  Real advance(const StepMatrix& matrix, const Real& moving) noexcept {
    const Step* const steps = steps_.data();
    const ShortBlock* const pivots = matrix.pivots.data();
    Phasor* const voltage = tile_.voltage_pu.data();
    const bool is_decoupled = matrix.is_decoupled();
    Real largest = 0.0;
    for (Index node = 0, size = count_of(steps_); node < size; ++node) {
      const Step change = product(pivots[node], steps[node]);
      Real angle = widened(change.first) * moving;
      Real stretch = widened(change.second) * moving;
      if (is_decoupled) stretch *= per_magnitude(node);
      if (const auto* const at = tile_.patched(node)) [[unlikely]] {
        angle *= at->has_p, stretch *= at->has_q;
      }
      largest = larger(larger(angle * angle, stretch * stretch), largest);
      voltage[node] = voltage[node] * (rotation(angle) * (1.0 + stretch));
    }
    return largest;
  }

  const BaseCase& base_;
  Tile<Count>& tile_;
  Buffer<Step> steps_;
  std::array<Track, Count> tracks_;
  TileMisfit<Count> misfit_;
  /// The square of each lane's largest change in this iteration.
  Real moved_;
};

}  // namespace busbar::studies
