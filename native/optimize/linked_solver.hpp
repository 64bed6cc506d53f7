// Solves the Newton system of linked stages. Each stage is factored alone. The linked rows that matter meet in a Schur
// complement (chain.hpp); a limit far from binding keeps only its two diagonal terms, and GMRES makes up the rest.
//
// One chain over the whole horizon is a direct solve. One for each window of stages is the Schwarz preconditioner of
// Gerstner, Schick, Heuveline and others (2016): overlapping windows share their stages' factors here.
#pragma once
#include <optional>

#include "optimize/chain.hpp"
#include "optimize/stage_solver.hpp"

namespace busbar::optimize {

enum class Schwarz : std::uint8_t { restricted, additive, multiplicative, block_jacobi };
inline constexpr std::array<std::string_view, 4> kSchwarzNames{"restricted", "additive", "multiplicative",
                                                               "block-jacobi"};

struct LinkSettings {
  bool is_direct = true;
  Schwarz variant = Schwarz::restricted;
  /// Over all processes.
  Index windows = 1;
  /// Stages added on each side of a window.
  Index overlap = 1;
  /// Solves for the balances of the whole horizon before the windows.
  bool has_coarse_correction = true;
  /// Turns to the direct solve once the windows take too many iterations.
  bool may_fall_back = false;
  /// GMRES iterations between restarts.
  int cycle = Gmres::kLongestCycle;
};

struct LinkReport {
  bool fell_back = false;
  /// By cut, at the last factorization: the mean of z/s over its limits, in the scaled problem.
  std::vector<double> coupling_strength;
};

class LinkedSolver final : public KktSolver {
 public:
  LinkedSolver(const Analysis& analysis, const Structure& structure, const Horizon& horizon,
               const LinkSettings& settings, LinkReport& report);

  double factor(KktMatrix& matrix) override;
  SolveReport solve(KktMatrix& matrix, const StageVectors& right, StageVectors& solution, double tolerance) override;

 private:
  struct Window {
    Chain chain;
    StageRange owned;
    int colour;
  };
  static constexpr int kEveryColour = -1;

  [[nodiscard]] std::vector<Window> windows_of(int rank) const;
  void lay_out();
  void choose_rows(const KktMatrix& matrix);
  void share_responses();
  void load_stage(Index stage, const StageVectors& right, const StageVectors& later, double weight, Values out) const;
  void correct_coarsely();
  void add_forces(const Chain& chain, StageRange stages);
  void apply(int colour, const StageVectors& right, StageVectors& solution);

  const Structure& structure_;
  const Horizon& horizon_;
  LinkSettings settings_;
  LinkReport& report_;
  StageFactors factors_;
  Gmres gmres_;
  /// For each link, its row's entries in the Jacobian.
  std::vector<std::vector<Index>> row_entries_;
  /// How many limits of a cut may join the chain, beyond those that must.
  Index budget_;

  Ports ports_;
  /// For each stage and link: 1/R of a row that is not in the chain, and else zero.
  StageVectors weak_;
  /// By own stage: the columns of B^T.
  std::vector<sparse::SparseVectors> port_vectors_;
  /// Laid out as the ports' inputs: the multipliers that act on each stage.
  std::vector<double> forces_;
  std::vector<Window> windows_;
  std::optional<Chain> coarse_;
  /// For two colours, and each stage: in how many windows' solutions it takes part.
  std::array<std::vector<double>, 2> cover_;
  StageVectors residual_, update_;
};

}  // namespace busbar::optimize
