#include "unbalanced/wirtinger.hpp"

namespace busbar::unbalanced {
namespace {

/// Real parts and imaginary parts alternate, as they do in memory.
void add_real_form(RealMatrix& matrix, Index row, Index column, const Wirtinger& map) noexcept {
  const Complex first = map({1, 0});
  const Complex second = map({0, 1});
  matrix(2 * row, 2 * column) += first.real(), matrix(2 * row, 2 * column + 1) += second.real();
  matrix(2 * row + 1, 2 * column) += first.imag(), matrix(2 * row + 1, 2 * column + 1) += second.imag();
}

RealMatrix real_form(const ComplexMatrix& matrix) {
  RealMatrix result(2 * matrix.rows, 2 * matrix.columns);
  for (Index i = 0; i < matrix.rows; ++i) {
    for (Index j = 0; j < matrix.columns; ++j) add_real_form(result, i, j, {matrix(i, j), 0});
  }
  return result;
}

/// One bus in the elimination. Its unknowns x are its voltages, then the reactive powers of its equations.
struct BusBlock {
  std::vector<const VarEquation*> equations;
  /// dJ = slope x + offset, for the devices at and below the bus.
  RealMatrix slope;
  std::vector<double> offset;
  /// x = per_parent dV_parent + alone.
  RealMatrix per_parent;
  std::vector<double> alone;
};

class Elimination {
 public:
  Elimination(const System& system, const RadialTree& tree, std::span<const VarEquation> equations, const State& state,
              const Balance& balance)
      : system_(system), tree_(tree), state_(state), blocks_(tree.buses.size()) {
    for (const VarEquation& equation : equations)
      blocks_[bus_of(system.legs_of(equation.device)[0])].equations.push_back(&equation);
    for (Index bus = 0; bus < count_of(blocks_); ++bus) {
      const Index size = 2 * tree.buses[bus].size;
      blocks_[bus].slope = RealMatrix(size, size + count_of(blocks_[bus].equations));
      blocks_[bus].offset.assign(size, 0);
    }
    add_device_slopes();
    find_residual(balance);
    for (Index bus = count_of(blocks_); bus-- > 0;) eliminate(bus);
  }

  [[nodiscard]] double squared_residual_pu() const noexcept {
    double sum = 0;
    for (Index place = 0; place < count_of(residual_kv_); ++place)
      sum += squared(residual_kv_[place] / system_.base_kv[tree_.node_at[place]]);
    return sum;
  }

  void substitute(State& state) {
    for (Index index = 0; index < count_of(blocks_); ++index) {
      const RadialBus& bus = tree_.buses[index];
      std::vector<double>& x = blocks_[index].alone;
      if (bus.parent != kNone) blocks_[index].per_parent.add_product(blocks_[bus.parent].alone.data(), x.data());
      const double* next = x.data();
      for (Index k = 0; k < bus.size; ++k, next += 2)
        state.voltage_kv[tree_.node_at[bus.first + k]] += Complex(next[0], next[1]);
      for (const VarEquation* equation : blocks_[index].equations)
        state.power_mva[equation->device] -= Complex(0, *next++);
    }
  }

 private:
  [[nodiscard]] Index bus_of(const Leg& leg) const noexcept { return tree_.bus_of[std::min(leg.from, leg.to)]; }

  /// Calls `visit(position within the bus, sign)` for a leg's ends that are not the earth.
  template <class Visit>
  void for_each_end(const Leg& leg, Visit visit) const {
    const Index first = tree_.buses[bus_of(leg)].first;
    if (leg.from < system_.size()) visit(tree_.place_of[leg.from] - first, 1.0);
    if (leg.to < system_.size()) visit(tree_.place_of[leg.to] - first, -1.0);
  }

  void add_device_slopes() {
    for (const Leg& leg : system_.legs) {
      const Complex across = state_.voltage_kv[leg.from] - state_.voltage_kv[leg.to];
      const Wirtinger slope =
          leg_derivative_s(leg, system_.circuit.laws[leg.law], state_.power_mva[leg.device], across);
      for_each_end(leg, [&](Index row, double sign) {
        for_each_end(leg, [&](Index column, double other_sign) {
          add_real_form(blocks_[bus_of(leg)].slope, row, column,
                        {sign * other_sign * slope.direct, sign * other_sign * slope.conjugate});
        });
      });
    }
  }

  // ratio V_parent - V - Z J(V) is -Z times the surplus current at and below the bus. In that form the rounding of a
  // stiff branch's matrices scales with the residual, not with the voltage.
  void find_residual(const Balance& balance) {
    std::vector<Complex> surplus_ka;
    for (const Index node : tree_.node_at) surplus_ka.push_back(balance.surplus_ka()[node]);
    tree_.sweep_back(surplus_ka.data());
    residual_kv_.assign(surplus_ka.size(), Complex());
    for (const RadialBus& bus : tree_.buses)
      bus.impedance_ohm.add_product(&surplus_ka[bus.first], &residual_kv_[bus.first], -1);
  }

  // dV + Z dJ = ratio dV_parent + f, above the rows of the bus's equations.
  void eliminate(Index index) {
    const RadialBus& bus = tree_.buses[index];
    BusBlock& block = blocks_[index];
    const Index size = 2 * bus.size;
    const Index order = block.slope.columns;
    RealMatrix matrix(order, order);
    std::vector<double> right_side(order, 0);
    for (Index row = size; row < order; ++row) {
      const VarEquation& equation = *block.equations[row - size];
      const std::span<const Leg> legs = system_.legs_of(equation.device);
      for (Index k = 0; k < count_of(legs); ++k) {
        const Complex drawn = current_per_mvar(system_, legs[k], state_.voltage_kv);
        for_each_end(legs[k], [&](Index end, double sign) {
          block.slope(2 * end, row) += sign * drawn.real(), block.slope(2 * end + 1, row) += sign * drawn.imag();
          matrix(row, 2 * end) += sign * equation.weights[k].real(),
              matrix(row, 2 * end + 1) -= sign * equation.weights[k].imag();
        });
      }
      matrix(row, row) = equation.per_mvar;
      right_side[row] = -equation.excess;
    }
    const RealMatrix impedance = real_form(bus.impedance_ohm);
    matrix.add(RealMatrix::identity(size));
    matrix.add(impedance * block.slope);
    std::copy_n(reinterpret_cast<const double*>(&residual_kv_[bus.first]), size, right_side.begin());
    impedance.add_product(block.offset.data(), right_side.data(), -1);

    const RealMatrix inverted = inverse(matrix);
    block.alone.assign(order, 0);
    inverted.add_product(right_side.data(), block.alone.data());
    if (bus.parent == kNone) return;
    block.per_parent = inverted.part(0, 0, order, size) * real_form(bus.ratio);
    block.slope.add_product(block.alone.data(), block.offset.data());
    const RealMatrix transfer = real_form(bus.transfer);
    blocks_[bus.parent].slope.add(transfer * block.slope * block.per_parent);
    transfer.add_product(block.offset.data(), blocks_[bus.parent].offset.data());
  }

  const System& system_;
  const RadialTree& tree_;
  const State& state_;
  std::vector<BusBlock> blocks_;
  std::vector<Complex> residual_kv_;
};

class WirtingerNewton final : public Method {
 public:
  explicit WirtingerNewton(const System& system) : tree_(system), controls_(active_var_controls(system)) {}

  [[nodiscard]] bool solves_var_controls() const noexcept override { return true; }

  bool solve(const System& system, State& state, Run& run) override {
    tree_.refresh(system);
    const RealMatrix slopes = var_sensitivities(system, controls_, state, run);
    for (;;) {
      run.balance.evaluate(system, state);
      bool is_solved = run.balance.is_within(system, state, run.settings.tolerance_pu);
      std::vector<VarEquation> equations;
      for (Index k = 0; k < count_of(controls_); ++k) {
        equations.push_back(var_equation(system, *controls_[k], state, slopes(k, k)));
        is_solved &= std::abs(equations.back().excess) <= std::max(run.settings.tolerance_pu, 1e-11);
      }
      if (is_solved) return true;
      State next = state;
      if (!run.go_on(wirtinger_step(system, tree_, equations, run.balance, next))) return false;
      state = std::move(next);
    }
  }

 private:
  RadialTree tree_;
  std::vector<const VarControl*> controls_;
};

}  // namespace

VarEquation var_equation(const System& system, const VarControl& control, const State& state, double pu_per_mvar) {
  Sensed sensed = sense(system, control, state.voltage_kv);
  const double q_mvar = -state.power_mva[control.device].imag();
  const LawPiece piece = settle(control, sensed.vm_pu, q_mvar, pu_per_mvar);
  const double scale = 1 / (std::abs(piece.per_pu) + piece.per_mvar);
  for (Complex& weight : sensed.weights) weight *= scale * piece.per_pu;
  return {control.device, std::move(sensed.weights), scale * piece.per_mvar,
          scale * piece.excess(sensed.vm_pu, q_mvar)};
}

double wirtinger_step(const System& system, const RadialTree& tree, std::span<const VarEquation> equations,
                      const Balance& balance, State& state) {
  Elimination elimination(system, tree, equations, state, balance);
  double sum = elimination.squared_residual_pu();
  for (const VarEquation& equation : equations) sum += squared(equation.excess);
  elimination.substitute(state);
  return std::sqrt(sum);
}

std::unique_ptr<Method> make_wirtinger(const System& system, const Settings& /*settings*/) {
  return std::make_unique<WirtingerNewton>(system);
}

}  // namespace busbar::unbalanced
