// A power flow from network to tables. Kept between edits, it reuses its layout, factors and last voltages.
#pragma once
#include <optional>

#include "grid/tables.hpp"
#include "power_flow/method.hpp"

namespace busbar::power_flow {

struct WeakBus {
  Index bus;
  /// In MW and Mvar, at the last iterate.
  Complex mismatch;
};

struct Result {
  Outcome outcome;
  double largest_mismatch_pu = 0;
  double losses_mw = 0;
  double lost_load_mw = 0;
  grid::Notes notes;
  /// On failure, worst first.
  std::vector<WeakBus> weakest_buses;
};

class Solver {
 public:
  /// `network` outlives the solver, and does not change during a solve.
  Solver(const grid::Network& network, const Settings& settings);

  /// Says that the network has been edited. Schedule changes need not be told.
  void edited(grid::Change change) noexcept { pending_ = std::max(pending_, change); }

  /// Writes the answer, or on failure the last iterate, into `tables`.
  Result solve(const grid::Tables& tables, const Execution& execution);

  /// Solves in AC and leaves the answer in `state()`, with `balance()` evaluated there.
  Outcome solve_state(const Execution& execution);

  [[nodiscard]] const grid::Grid& grid() const noexcept { return grid_; }
  [[nodiscard]] const State& state() const noexcept { return state_; }
  [[nodiscard]] const Balance& balance() const noexcept { return balance_; }

 private:
  void follow_edits();
  Start choose_start();
  bool is_solution(Run& run);
  void solve_ac(const grid::Tables& tables, const Execution& execution, Result& result);
  void solve_dc(const grid::Tables& tables, const Execution& execution, Result& result);

  Settings settings_;
  bool is_exact_ = true;
  grid::Grid grid_;
  grid::Change pending_ = grid::Change::layout;
  std::unique_ptr<Method> method_;
  Balance balance_;
  State state_;
  /// The kinds of node when `state_` was solved. Empty if it holds no solution.
  Buffer<grid::NodeKind> solved_kind_;
};

}  // namespace busbar::power_flow
