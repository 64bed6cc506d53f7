#include "power_flow/multigrid.hpp"

#include <deque>

#include "power_flow/gauss_seidel.hpp"
#include "power_flow/linearization.hpp"
#include "sparse/affinity.hpp"
#include "sparse/ordering.hpp"

namespace busbar::power_flow {
namespace {

constexpr int kNewtonSteps = 2;

struct Level {
  grid::NodalSystem system;
  State state;
  Balance balance;
  /// How the next finer level follows this one.
  sparse::Coarsening transfer;
  Buffer<Complex> start_pu;
};

/// Calls `visit(coarse node, weight)` for each node that `node` follows.
template <class Visit>
void for_each_lead(const sparse::Rows<double>& interpolation, Index node, const Visit& visit) {
  for (Index entry = interpolation.start[node]; entry < interpolation.start[node + 1]; ++entry) {
    visit(interpolation.column[entry], interpolation.value[entry]);
  }
}

/// Calls `visit(row, column, term)` for each term of P' A P, where A has the entries `value(node, entry)`.
template <class Value, class Visit>
void for_each_product(const sparse::Pattern& pattern, const sparse::Rows<double>& interpolation, const Value& value,
                      const Visit& visit) {
  for (Index node = 0; node < pattern.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      const auto fine = value(node, entry);
      for_each_lead(interpolation, node, [&](Index row, double left) {
        for_each_lead(interpolation, pattern.column[entry],
                      [&](Index column, double right) { visit(row, column, left * right * fine); });
      });
    }
  }
}

/// The coarse admittances; with `is_scaled`, for voltages that multiply the fine ones.
void restrict_admittance(const Level& fine, bool is_scaled, Level& coarse) {
  const sparse::Pattern& pattern = fine.system.pattern();
  const Buffer<Complex>& voltage = fine.state.voltage_pu;
  coarse.system.admittance_pu.assign(coarse.system.pattern().entries(), Complex());
  for_each_product(
      pattern, coarse.transfer.interpolation,
      [&](Index node, Index entry) {
        const Complex y = fine.system.admittance_pu[entry];
        return is_scaled ? conj(voltage[node]) * y * voltage[pattern.column[entry]] : y;
      },
      [&](Index row, Index column, Complex term) {
        coarse.system.admittance_pu[coarse.system.pattern().find(row, column)] += term;
      });
}

sparse::Coarsening coarsen(const grid::NodalSystem& system, const Run& run) {
  const Variants& variants = run.settings.variants;
  const sparse::Pattern& pattern = system.pattern();
  std::vector<bool> is_pinned(system.size());
  for (Index node = 0; node < system.size(); ++node) is_pinned[node] = grid::holds_magnitude(system.kind[node]);
  if (variants.coarsening == CoarseningRule::ruge_stuben) {
    return sparse::by_strength(pattern, system.admittance_pu, is_pinned, variants.coarse_share, run.execution);
  }
  const sparse::AffinitySettings settings{variants.coarse_share, variants.caliber,
                                          variants.coarsening == CoarseningRule::real_affinity,
                                          static_cast<std::uint32_t>(variants.coarsening_seed)};
  if (!settings.is_real) return sparse::by_affinity(pattern, system.admittance_pu, is_pinned, settings);
  // Section 3.1, at 1 pu: the susceptances, with rows that add up to zero.
  Buffer<Complex> laplacian(pattern.entries(), Complex());
  for (Index node = 0; node < system.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      laplacian[entry] -= system.admittance_pu[entry].imag();
      laplacian[pattern.diagonal[node]] += system.admittance_pu[entry].imag();
    }
  }
  return sparse::by_affinity(pattern, laplacian, is_pinned, settings);
}

/// Gives `coarse`, which has its transfer, its equations, with the nodes in elimination order.
void lay_out(const Level& fine, Level& coarse) {
  sparse::Coarsening& transfer = coarse.transfer;
  std::vector<sparse::Edge> edges;
  for_each_product(
      fine.system.pattern(), transfer.interpolation, [](Index /*node*/, Index /*entry*/) { return 0.0; },
      [&](Index row, Index column, double /*term*/) {
        if (row < column) edges.push_back({row, column});
      });
  const sparse::Pattern pattern = sparse::Pattern::from_edges(count_of(transfer.coarse_nodes), edges);
  const Buffer<Index> order = sparse::elimination_order(pattern);
  const Buffer<Index> position = sparse::inverse_permutation(order);
  for (Index& column : transfer.interpolation.column) column = position[column];
  const Buffer<Index> unordered = transfer.coarse_nodes;
  for (Index node = 0; node < count_of(order); ++node) {
    transfer.coarse_nodes[node] = unordered[order[node]];
    coarse.system.kind.push_back(fine.system.kind[transfer.coarse_nodes[node]]);
  }
  coarse.system.structure = sparse::Structure::of(pattern.permuted(order));
  restrict_admittance(fine, false, coarse);
}

class Multigrid final : public Iteration {
  bool prepare(const grid::Grid& grid, State& /*state*/, Run& run) override {
    AlignedFrame frame = AlignedFrame::of(grid);
    turn_ = std::move(frame.turn);
    if (coarsest_ && levels_[0].system.kind == grid.system.kind &&
        levels_[0].system.admittance_pu == frame.admittance_pu) {
      return true;
    }
    coarsest_.reset();
    levels_.clear();
    grid::NodalSystem& finest = levels_.emplace_back().system;
    finest.structure = grid.system.structure;
    finest.admittance_pu = std::move(frame.admittance_pu);
    finest.kind = grid.system.kind;
    while (count_of(levels_) < run.settings.variants.levels) {
      run.execution.throw_if_cancelled();
      const Level& fine = levels_.back();
      sparse::Coarsening transfer = coarsen(fine.system, run);
      if (count_of(transfer.coarse_nodes) == fine.system.size()) break;
      Level& coarse = levels_.emplace_back();
      coarse.transfer = std::move(transfer);
      lay_out(fine, coarse);
    }
    coarsest_.emplace(levels_.back().system, run.settings, NewtonForm{.is_polar = !run.settings.variants.cartesian});
    return true;
  }

  bool step(const grid::Grid& /*grid*/, State& state, Run& run) override {
    Level& finest = levels_[0];
    const Index size = finest.system.size();
    finest.system.injection_pu.resize(size);
    finest.state.voltage_pu.resize(size);
    for (Index node = 0; node < size; ++node) {
      finest.system.injection_pu[node] = scheduled_pu(run.balance, node);
      finest.state.voltage_pu[node] = state.voltage_pu[node] * conj(turn_[node]);
    }
    const bool multiplies = run.settings.variants.cycle == Cycle::multiplicative;
    for (Index k = 1; k < count_of(levels_); ++k) {
      smooth(levels_[k - 1]);
      descend(levels_[k - 1], multiplies, levels_[k], run.execution);
    }
    if (!solve_coarsest(run)) return false;
    for (Index k = count_of(levels_) - 1; k > 0; --k) {
      correct(levels_[k], multiplies, levels_[k - 1]);
      smooth(levels_[k - 1]);
    }
    for (Index node = 0; node < size; ++node) {
      if (!grid::holds_angle(finest.system.kind[node]))
        state.voltage_pu[node] = finest.state.voltage_pu[node] * turn_[node];
    }
    return true;
  }

  static void smooth(Level& level) noexcept {
    gauss_seidel_sweep(level.system, level.system.injection_pu, grid::NodeKind::pq, 1, level.state.voltage_pu);
  }

  /// Both cycles leave the coarse level with the restricted mismatch: N_c(1) is P' N(V) in the multiplicative one.
  static void descend(Level& fine, bool multiplies, Level& coarse, const Execution& execution) {
    if (multiplies) restrict_admittance(fine, true, coarse);
    coarse.start_pu.clear();
    for (const Index node : coarse.transfer.coarse_nodes) {
      coarse.start_pu.push_back(multiplies ? Complex(1) : fine.state.voltage_pu[node]);
    }
    coarse.state.voltage_pu = coarse.start_pu;
    coarse.system.injection_pu.assign(coarse.system.size(), Complex());
    coarse.balance.evaluate(coarse.system, coarse.state, execution);
    std::ranges::copy(coarse.balance.power_pu(), coarse.system.injection_pu.begin());
    fine.balance.evaluate(fine.system, fine.state, execution);
    for (Index node = 0; node < fine.system.size(); ++node) {
      const Complex mismatch = fine.balance.mismatch_pu(node, fine.system.kind[node]);
      for_each_lead(coarse.transfer.interpolation, node,
                    [&](Index lead, double weight) { coarse.system.injection_pu[lead] -= weight * mismatch; });
    }
  }

  bool solve_coarsest(Run& run) {
    Level& level = levels_.back();
    Run own{run.settings, run.execution, level.balance, run.outcome};
    for (int k = 0; k < kNewtonSteps; ++k) {
      level.balance.evaluate(level.system, level.state, run.execution);
      if (!coarsest_->factorize(level.state, own) || !coarsest_->advance(level.state, own)) return false;
    }
    return true;
  }

  static void correct(const Level& coarse, bool multiplies, Level& fine) {
    for (Index node = 0; node < fine.system.size(); ++node) {
      Complex change;
      for_each_lead(coarse.transfer.interpolation, node, [&](Index lead, double weight) {
        change += weight * (coarse.state.voltage_pu[lead] - coarse.start_pu[lead]);
      });
      Complex& voltage = fine.state.voltage_pu[node];
      voltage += multiplies ? voltage * change : change;
    }
  }

  /// A deque, since the coarsest level's equations point to it.
  std::deque<Level> levels_;
  std::optional<Linearization> coarsest_;
  Buffer<Complex> turn_;
};

}  // namespace

std::unique_ptr<Method> make_multigrid(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<Multigrid>();
}

}  // namespace busbar::power_flow
