// Flexible GMRES (Saad, 1993) on a Newton system. With exact factors as its preconditioner it is iterative refinement
// that cannot diverge.
#pragma once
#include "optimize/kkt.hpp"

namespace busbar::optimize {

class Gmres {
 public:
  static constexpr int kLongestCycle = 40;
  using Preconditioner = std::function<void(const StageVectors& right, StageVectors& solution)>;

  /// Restarts after `cycle` iterations. Each takes two vectors, which are allocated when first needed.
  Gmres(int cycle, int max_iterations) : cycle_(std::min(cycle, kLongestCycle)), max_iterations_(max_iterations) {}

  /// Starts from the preconditioner's own answer, and returns it unchecked if `tolerance` is infinite.
  SolveReport solve(const KktMatrix& matrix, const Preconditioner& precondition, const StageVectors& right,
                    StageVectors& solution, double tolerance);

 private:
  using Column = std::array<double, kLongestCycle + 1>;

  double restart(const KktMatrix& matrix, const StageVectors& right, const StageVectors& solution);
  Column orthogonalize(const Horizon& horizon, int newest);
  void run_cycle(const KktMatrix& matrix, const Preconditioner& precondition, StageVectors& solution, double tolerance,
                 SolveReport& report);

  int cycle_;
  int max_iterations_;
  std::vector<StageVectors> basis_;
  std::vector<StageVectors> preconditioned_;
};

}  // namespace busbar::optimize
