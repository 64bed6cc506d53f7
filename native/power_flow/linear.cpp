#include "power_flow/linear.hpp"

#include "power_flow/newton.hpp"
#include "power_flow/start.hpp"
#include "runtime/parallel.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;

constexpr double kSeedGuessPu = 0.95;
constexpr int kMostRefinements = 3;
/// The iteration can settle on another solution of the equations, far from any that is operated.
constexpr double kLowestPlausiblePu = 0.5;
constexpr double kHighestPlausiblePu = 1.5;

sparse::Block<Complex, 1> as_block(Complex value, Complex /*kind*/) noexcept { return {{value}}; }
sparse::Block<double, 2> as_block(Complex value, double /*kind*/) noexcept {
  return {sparse::Quad{value.real(), -value.imag(), value.imag(), value.real()}};
}

/// The loads' admittances and the solve. The unknown is the change of each voltage as a share of its flat start,
/// which takes vector groups out of the matrix and leaves it symmetric.
template <class Scalar, int Size>
class ImpedanceModel {
 public:
  ImpedanceModel(const grid::Grid& grid, const Settings& settings)
      : solver_(grid.system.structure, settings.linear_solver, settings.iterative) {}

  /// From a flat start. A PV node is guessed to be at its set point, with the reactive power that its sources store.
  void begin(const grid::Grid& grid, const State& state, double guess_pu, Run& run) {
    const grid::NodalSystem& system = grid.system;
    flat_pu_ = state.voltage_pu;
    admittance_pu_.resize(system.size());
    const double per_square = 1 / squared(guess_pu);
    for (Index node = 0; node < system.size(); ++node)
      admittance_pu_[node] = -conj(system.injection_pu[node]) * per_square;
    reactive_pu.assign(system.regulators.size(), 0);
    for (const grid::Source& source : grid.schedule.sources) {
      if (source.regulator != kNone) reactive_pu[source.regulator] += source.power_pu.imag();
    }
    for (const grid::Regulator& regulator : system.regulators) guess(system, regulator.node, regulator.vm_pu);
    add_other_powers(
        system, [&](Index node) { return system.kind[node] == NodeKind::pv ? magnitude(flat_pu_[node]) : guess_pu; });
    run.begin(system, state);
  }

  void update(const grid::NodalSystem& system, std::span<const double> guess_pu) {
    for (Index node = 0; node < system.size(); ++node) guess(system, node, guess_pu[node]);
    add_other_powers(system, [&](Index node) { return guess_pu[node]; });
  }

  /// One iteration, from a state at which `run.balance` has been evaluated. True if the answer is checked.
  bool solve(const grid::NodalSystem& system, State& state, Run& run) {
    ++run.outcome.factorizations;
    if (!solver_.factorize(run.execution, [&](Writer matrix) { write_matrix(system, matrix, run.execution); })) {
      return run.outcome.record_solve(solver_, false);
    }
    for (int pass = 0; pass <= kMostRefinements; ++pass) {
      if (!correct(system, state, run)) return false;
      const Misfit misfit = pass == 0 ? run.end_iteration(system, state) : run.begin(system, state);
      run.outcome.mismatch_history_pu.back() = misfit.largest_pu;
      if (is_solved(system, state, run)) return true;
    }
    return run.outcome.record_solve(solver_, false);
  }

  /// Injected at each regulator that is a PV node.
  std::vector<double> reactive_pu;

 private:
  using Writer = sparse::BlockWriter<Scalar, Size>;

  void guess(const grid::NodalSystem& system, Index node, double vm_pu) noexcept {
    admittance_pu_[node] = -conj(system.injection_pu[node]) / squared(vm_pu);
  }

  template <class Guess>
  void add_other_powers(const grid::NodalSystem& system, Guess guess_pu) {
    const auto add = [&](Index node, Complex power_pu) {
      admittance_pu_[node] -= conj(power_pu) / squared(guess_pu(node));
    };
    for (const grid::VoltageTerm& term : system.voltage_terms) add(term.node, term.at(guess_pu(term.node)));
    for (Index k = 0; k < count_of(reactive_pu); ++k) {
      if (const Index node = system.regulators[k].node; system.kind[node] == NodeKind::pv)
        add(node, {0, reactive_pu[k]});
    }
  }

  void write_matrix(const grid::NodalSystem& system, Writer matrix, const Execution& execution) const {
    const sparse::Pattern& pattern = system.pattern();
    parallel_ranges(execution, system.size(), [&](Index begin, Index end) {
      for (Index node = begin; node < end; ++node) {
        const bool held = grid::holds_angle(system.kind[node]);
        const Complex scale = held ? Complex() : conj(flat_pu_[node]);
        for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
          matrix[entry] = as_block(scale * system.admittance_pu[entry] * flat_pu_[pattern.column[entry]], Scalar());
        }
        // An identity row as large as the row that it replaces keeps the factorization's multipliers near 1.
        const Complex own = system.admittance_pu[pattern.diagonal[node]];
        matrix[pattern.diagonal[node]] =
            as_block(held ? 1 + magnitude(own) : (own + admittance_pu_[node]) * squared(scale), Scalar());
      }
    });
  }

  /// The power that the linear equations leave unbalanced.
  [[nodiscard]] Complex residual_pu(const grid::NodalSystem& system, const State& state, const Run& run,
                                    Index node) const noexcept {
    if (grid::holds_angle(system.kind[node])) return 0;
    return run.balance.power_pu()[node] + conj(admittance_pu_[node]) * squared(state.voltage_pu[node]);
  }

  bool correct(const grid::NodalSystem& system, State& state, Run& run) {
    change_.resize(system.size());
    auto* const change = reinterpret_cast<Complex*>(change_.data());
    parallel_ranges(run.execution, system.size(), [&](Index begin, Index end) {
      for (Index node = begin; node < end; ++node) {
        change[node] =
            -conj(residual_pu(system, state, run, node) * flat_pu_[node] * reciprocal(state.voltage_pu[node]));
      }
    });
    if (!run.outcome.record_solve(solver_, solver_.solve(change_, run.execution))) return false;
    for (Index node = 0; node < system.size(); ++node) state.voltage_pu[node] += flat_pu_[node] * change[node];
    return true;
  }

  [[nodiscard]] bool is_solved(const grid::NodalSystem& system, const State& state, const Run& run) const noexcept {
    for (Index node = 0; node < system.size(); ++node) {
      const double square = squared(residual_pu(system, state, run, node));
      if (square <= squared(run.settings.tolerance_pu)) continue;
      if (!(square <= squared(2 * rounding_floor(system, node)))) return false;
    }
    return true;
  }

  sparse::LinearSolver<Scalar, Size> solver_;
  Buffer<Complex> flat_pu_;
  Buffer<Complex> admittance_pu_;
  Buffer<sparse::Segment<Scalar, Size>> change_;
};

template <class Scalar, int Size>
class OneSolve final : public Method {
 public:
  OneSolve(const grid::Grid& grid, const Settings& settings) : model_(grid, settings) {}

  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    model_.begin(grid, state, run.settings.guess_pu.value_or(1), run);
    return model_.solve(grid.system, state, run);
  }

 private:
  ImpedanceModel<Scalar, Size> model_;
};

class Iterated final : public Method {
 public:
  Iterated(const grid::Grid& grid, const Settings& settings, bool steers_pv)
      : model_(grid, settings), steers_pv_(steers_pv) {}

  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    const grid::NodalSystem& system = grid.system;
    const double first_guess_pu = run.settings.guess_pu.value_or(1);
    guess_pu_.assign(system.size(), first_guess_pu);
    for (const grid::Regulator& regulator : system.regulators) guess_pu_[regulator.node] = regulator.vm_pu;
    model_.begin(grid, state, first_guess_pu, run);
    while (run.may_iterate() && model_.solve(system, state, run)) {
      if (next_guess(system, state, run) <= run.settings.voltage_tolerance_pu) return is_plausible(state);
      model_.update(system, guess_pu_);
    }
    return false;
  }

 private:
  /// Returns by how much the last guess was wrong, at the nodes where it mattered.
  double next_guess(const grid::NodalSystem& system, const State& state, const Run& run) {
    double largest = 0;
    const auto compare = [&](Index node) {
      if (!grid::holds_angle(system.kind[node]))
        largest = std::max(largest, std::abs(magnitude(state.voltage_pu[node]) - guess_pu_[node]));
    };
    for (const grid::VoltageTerm& term : system.voltage_terms) compare(term.node);
    for (Index node = 0; node < system.size(); ++node) {
      if (system.injection_pu[node] != 0.0 || system.kind[node] == NodeKind::pv) compare(node);
      if (!steers_pv_ || system.kind[node] != NodeKind::pv) guess_pu_[node] = magnitude(state.voltage_pu[node]);
    }
    for (Index k = 0; steers_pv_ && k < count_of(system.regulators); ++k) {
      model_.reactive_pu[k] -= run.balance.surplus_pu(system.regulators[k].node).real();
    }
    return largest;
  }

  static bool is_plausible(const State& state) noexcept {
    return std::all_of(state.voltage_pu.begin(), state.voltage_pu.end(), [](Complex voltage) {
      return squared(voltage) > squared(kLowestPlausiblePu) && squared(voltage) < squared(kHighestPlausiblePu);
    });
  }

  ImpedanceModel<Complex, 1> model_;
  bool steers_pv_;
  Buffer<double> guess_pu_;
};

class SeededNewton final : public Method {
 public:
  SeededNewton(const grid::Grid& grid, const Settings& settings) : newton_(make_newton(grid, settings)) {}

  bool solve(const grid::Grid& grid, State& state, Run& run) override {
    return (run.outcome.start == Start::previous || seed(grid, state, run)) && newton_->solve(grid, state, run);
  }

 private:
  /// The seed is a start, so it counts as a factorization and as no iteration.
  static bool seed(const grid::Grid& grid, State& state, Run& run) {
    Outcome own;
    Run seeding{run.settings, run.execution, run.balance, own, 1};
    flat_start(grid, state.voltage_pu);
    ImpedanceModel<Complex, 1> model(grid, run.settings);
    model.begin(grid, state, run.settings.guess_pu.value_or(kSeedGuessPu), seeding);
    const bool solved = model.solve(grid.system, state, seeding);
    apply_set_points(grid.system, state.voltage_pu);
    run.outcome.start = Start::linear;
    run.outcome.factorizations += own.factorizations;
    run.outcome.linear_iterations += own.linear_iterations;
    run.outcome.linear_solver_failed = own.linear_solver_failed;
    for (const std::string_view name : own.fallbacks) run.outcome.add_fallback(name);
    return solved;
  }

  std::unique_ptr<Method> newton_;
};

}  // namespace

std::unique_ptr<Method> make_linear(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<OneSolve<Complex, 1>>(grid, settings);
}

std::unique_ptr<Method> make_linear_doubled(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<OneSolve<double, 2>>(grid, settings);
}

std::unique_ptr<Method> make_linear_iterative(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<Iterated>(grid, settings, false);
}

std::unique_ptr<Method> make_linear_pv(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<Iterated>(grid, settings, true);
}

std::unique_ptr<Method> make_linear_newton(const grid::Grid& grid, const Settings& settings) {
  return std::make_unique<SeededNewton>(grid, settings);
}

}  // namespace busbar::power_flow
