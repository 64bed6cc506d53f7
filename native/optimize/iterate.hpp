// The vectors of an interior-point method, and the arithmetic on them. It takes no decisions.
//
// Each row has a slack s, held to c(x) by a multiplier y, so only the primal vector v = (x, s) has bounds. Each finite
// bound has a gap and a multiplier z, whose product the barrier drives to zero.
#pragma once
#include "optimize/kkt.hpp"

namespace busbar::optimize {

/// An iterate in the program's own units. Both vectors hold the variables, then the rows.
struct Point {
  StageVectors values;
  /// How much the objective falls when the entry's bounds rise by one: positive at an upper bound.
  StageVectors multipliers;
  /// The mean complementarity.
  double barrier = 0;
};

/// What the line search judges.
struct Merit {
  /// Scaled.
  double objective = 0;
  double log_gaps = 0;
  /// The weighted 1-norm of c(x) - s.
  double infeasibility = 0;

  void operator+=(const Merit& other) noexcept;
  [[nodiscard]] double barrier_objective(double barrier) const noexcept { return objective - barrier * log_gaps; }
};

/// How far the optimality conditions are from holding.
struct Errors {
  double violation = 0;
  double dual = 0;
  double largest_product = 0;
  double smallest_product = kInfinity;
  double largest_variable = 0;
  double dual_sum = 0;
  double product_sum = 0;
  double multiplier_sum = 0;
  double bounds = 0;

  void operator+=(const Errors& other) noexcept;
  [[nodiscard]] double mean_product() const noexcept { return bounds > 0 ? product_sum / bounds : 0; }
};

/// What is known of a direction before any function is evaluated along it.
struct Reach {
  /// The fastest relative fall of any gap, and of any bound's multiplier.
  double gap_fall = 0;
  double dual_fall = 0;
  /// The sums of z dgap, gap dz and dgap dz.
  double by_gap = 0;
  double by_dual = 0;
  double by_both = 0;
  double objective_slope = 0;
  double log_gaps_slope = 0;

  void operator+=(const Reach& other) noexcept;
};

class Iterate {
 public:
  Iterate(const Program& program, const Horizon& horizon);

  /// Scales the objective and the rows by their gradients at the program's start, and leaves the variables there.
  void scale(double objective_unit);
  /// Moves the variables and slacks a share `push` inside their bounds, and centres the multipliers.
  void centre(double barrier, double push);
  void set_variables(const StageVectors& values);
  void load(const Point& point);
  [[nodiscard]] Point point(double barrier) const;

  /// Evaluates the derivatives into the matrix, and its diagonal.
  Errors differentiate();

  /// Adds to the diagonal of every variable.
  void damp(double weight);

  /// The right side for products of `barrier`, less `correction` times the second-order term of the last direction.
  void aim(double barrier, double correction);
  /// Adds what a step of `length` left of the rows' residual, for a second-order correction.
  void correct_rows(double length);
  /// Solves the Newton system for the right side.
  SolveReport solve(KktSolver& solver, double tolerance) { return solver.solve(matrix_, right_, step_, tolerance); }
  /// Completes the direction that `solve` found.
  Reach follow();

  Merit try_step(double length);
  /// Moves to the last trial.
  void accept(double length, double dual_length, double barrier);

  KktMatrix& matrix() noexcept { return matrix_; }
  [[nodiscard]] const Merit& merit() const noexcept { return merit_; }
  [[nodiscard]] double objective_scale() const noexcept { return objective_scale_; }
  [[nodiscard]] const StageVectors& primal() const noexcept { return primal_; }
  [[nodiscard]] const StageVectors& row_weights() const noexcept { return row_weight_; }

 private:
  struct Bound {
    Index entry;
    /// 1 for a lower bound, -1 for an upper.
    float side;
    /// Kept apart from the entry's value, from which a small gap could not be told.
    double gap;
    double dual;
    /// The product that is aimed at, until `follow` replaces it with the multiplier's step.
    double change;
  };

  struct Stage {
    std::vector<Bound> bounds;
    /// The entries whose two bounds are equal.
    std::vector<Index> fixed;
  };

  Stage& own(Index stage) noexcept { return stages_[stage - horizon_.own().begin]; }
  [[nodiscard]] const Stage& own(Index stage) const noexcept { return stages_[stage - horizon_.own().begin]; }
  void place(Index stage, Index begin, Index end, double push);
  void place_all(double push, bool keeps_slacks);
  void set_diagonal(Index stage);
  Merit evaluate(const StageVectors& at, StageVectors& rows, double length);

  const Program& program_;
  const Horizon& horizon_;
  const Structure& structure_;
  const Index variables_;
  KktMatrix matrix_;
  std::vector<Stage> stages_;
  double objective_scale_ = 1;
  Merit merit_, trial_merit_;

  StageVectors primal_, trial_;
  /// By row: y, c(x) at the iterate and at the trial, and the scale of its residual.
  StageVectors dual_, rows_, trial_rows_, row_weight_;
  /// By row: 1/S of the slack, and the slack's step if y stood still.
  StageVectors compliance_, drift_;
  StageVectors gradient_;
  /// The gradient of f + y . c.
  StageVectors pull_;
  StageVectors right_;
  /// (dx, dy)
  StageVectors step_;
  /// (dx, ds)
  StageVectors move_;
};

}  // namespace busbar::optimize
