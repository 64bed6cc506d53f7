// What an AC power-flow method is given, and what it reports. Starts, islands, reactive limits, the final check and
// the result tables are shared code around it (solver.hpp).
#pragma once
#include <algorithm>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "grid/grid.hpp"
#include "power_flow/balance.hpp"
#include "power_flow/variants.hpp"

namespace busbar::power_flow {

/// Solved by dc.hpp; every other method has a MethodRow.
inline constexpr std::string_view kDcMethod = "dc";

struct Settings {
  /// Text that outlives every solver, such as a literal.
  std::string_view method = "auto";
  sparse::SolverKind linear_solver = sparse::SolverKind::automatic;
  double tolerance_pu = 1e-8;
  /// For one solve; each round of reactive limits has as many. 0 takes the method's own limit.
  int max_iterations = 0;
  bool flat = false;
  bool q_limits = false;
  bool distributed_slack = false;
  sparse::IterativeSettings iterative{};
  /// The magnitude at which a linear method turns powers into impedances. By default the method's own.
  std::optional<double> guess_pu{};
  /// An iterated linear method stops once no magnitude is further than this from its guess.
  double voltage_tolerance_pu = 1e-5;
  Variants variants{};
};

enum class Start : std::uint8_t { previous, stored, flat, no_load, load_ramp, linear, decoupled, fixed_point };

/// The users' names for the starts, in their order.
inline constexpr std::array<std::string_view, 8> kStartNames{"previous",  "stored", "flat",           "no-load",
                                                             "load-ramp", "linear", "fast-decoupled", "fixed-point"};

struct Outcome {
  bool converged = false;
  /// The start that led to the answer.
  Start start = Start::flat;
  int iterations = 0;
  int factorizations = 0;
  /// Of an iterative linear solver, over all its solves.
  int linear_iterations = 0;
  /// The largest mismatch before the first iteration, and after each.
  std::vector<double> mismatch_history_pu;
  /// What was turned to when the first choice failed: the name of a start or of a linear solver.
  std::vector<std::string_view> fallbacks;

  /// On failure: where it fails, worst first, if the method knows better than the mismatch does.
  std::vector<Index> weakest_nodes;
  /// On failure: the largest share of the schedule that was solved, if that was tried.
  double solved_share = kNaN;
  /// On failure: the equations were solved, but no choice of reactive limits was consistent.
  bool limits_unsettled = false;
  /// On failure: the last linear solve broke down or stalled.
  bool linear_solver_failed = false;
  /// On failure: what stopped the method at `weakest_nodes`. A literal that src/analyses/power-flow/failure.ts words.
  std::string_view obstacle;

  /// Returns false, for the method to return.
  bool stop_at(std::string_view what, std::vector<Index> nodes) {
    obstacle = what;
    weakest_nodes = std::move(nodes);
    return false;
  }

  void add_fallback(std::string_view name) {
    if (std::find(fallbacks.begin(), fallbacks.end(), name) == fallbacks.end()) fallbacks.push_back(name);
  }

  /// Takes note of a linear solver's last solve, and returns `solved`.
  template <class LinearSolver>
  bool record_solve(const LinearSolver& solver, bool solved) {
    if (!solver.stand_in().empty()) add_fallback(solver.stand_in());
    linear_iterations += solver.iterations();
    linear_solver_failed = !solved;
    return solved;
  }
};

/// One solve under way.
struct Run {
  const Settings& settings;
  const Execution& execution;
  Balance& balance;
  Outcome& outcome;
  /// The value of `outcome.iterations` at which to give up.
  int last_iteration = 0;

  [[nodiscard]] bool may_iterate() const noexcept { return outcome.iterations < last_iteration; }

  /// Evaluates the balance at a start.
  Misfit begin(const grid::NodalSystem& system, const State& state);
  /// Evaluates the balance after a step, counts the iteration, reports progress and heeds cancellation.
  Misfit end_iteration(const grid::NodalSystem& system, const State& state);
};

/// Lives as long as the grid's layout, so it may keep factors and work space from one solve to the next.
class Method {
 public:
  virtual ~Method() = default;

  /// Moves `state`, which holds the set points already, to a solution. On failure it leaves the last iterate.
  virtual bool solve(const grid::Grid& grid, State& state, Run& run) = 0;

  /// An approximation that changes the branches says so, and what a node's sources supply in its last answer.
  [[nodiscard]] virtual grid::BranchModel branch_model() const noexcept { return grid::BranchModel::full; }
  [[nodiscard]] virtual Complex supplied_pu(const grid::NodalSystem& /*system*/, const Balance& balance,
                                            Index node) const noexcept {
    return balance.surplus_pu(node);
  }
};

struct MethodRow {
  std::string_view name;
  int max_iterations;
  std::unique_ptr<Method> (*make)(const grid::Grid& grid, const Settings& settings);
  /// An approximation starts flat, checks its own equations, and leaves the balance evaluated at its answer.
  /// It has no reactive limits or distributed slack.
  bool is_exact = true;
};

/// Throws for an unknown name. src/analyses/power-flow/methods.ts describes the same methods to the user.
const MethodRow& find_method(std::string_view name);

}  // namespace busbar::power_flow
