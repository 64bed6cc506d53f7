// Newton's equations for any real choice of mismatch and coordinates, in 2x2 blocks on the admittance pattern.
//
//     power     F = V conj I - S       dF = conj(I) dV + V conj(Y dV) - dS
//     current   F = I - conj(S / V)    dF = Y dV + conj(S / V^2) conj(dV) - conj(dS / V)
//
// A node's two unknowns move its voltage along 1 and j, or in polar coordinates along jV and V. A PV node moves along
// jV alone, which unlike eliminating de or df never divides by zero; in the current form its other unknown is Q.
#pragma once
#include "power_flow/iteration.hpp"

namespace busbar::power_flow {

struct NewtonForm {
  bool is_current = false;
  bool is_polar = false;
  /// A PV node keeps both Cartesian unknowns, and has |V|^2 in place of its Q row.
  bool has_magnitude_rows = false;
};

class Linearization {
 public:
  using Pair = sparse::Segment<double, 2>;

  Linearization(const grid::NodalSystem& system, const Settings& settings, NewtonForm form)
      : system_(&system), form_(form), solver_(system.structure, settings.linear_solver, settings.iterative) {}

  /// The current form takes the reactive power of each PV node to be what it supplies now.
  void guess_reactive_power(const Balance& balance);

  /// These three find `run.balance` evaluated at `state`.
  bool factorize(const State& state, Run& run);
  /// F, with zeros in the rows that are held.
  void write_mismatch(const State& state, const Run& run, Buffer<Pair>& mismatch) const;
  /// Finds the step that removes F, on the kept factors, and takes it.
  bool advance(State& state, Run& run, bool polar_update = false);

 private:
  using Directions = std::array<Complex, 2>;

  void choose_directions(const State& state);
  void write_row(Index node, Complex voltage, const Balance& balance, sparse::BlockWriter<double, 2> matrix) const;
  /// With the guessed reactive power of a PV node.
  [[nodiscard]] Complex surplus_pu(const Balance& balance, Index node) const noexcept;

  const grid::NodalSystem* system_;
  NewtonForm form_;
  sparse::LinearSolver<double, 2> solver_;
  Buffer<Directions> directions_;
  /// |V| dS / d|V|, by node. Empty where all powers are constant.
  Buffer<Complex> load_slope_pu_;
  Buffer<double> reactive_pu_;
  Buffer<Pair> step_;
};

}  // namespace busbar::power_flow
