#include "unbalanced/bibc.hpp"

#include "unbalanced/current_iteration.hpp"
#include "unbalanced/radial.hpp"

namespace busbar::unbalanced {
namespace {

/// Three dense matrices of this order take 1.2 GB.
constexpr Index kMostMatrixNodes = 5000;

class Bibc final : public Method {
 public:
  explicit Bibc(const System& system)
      : tree_(system), iteration_(system), current_ka_(tree_.node_at.size()), voltage_kv_(current_ka_.size()) {}

  bool solve(const System& system, State& state, Run& run) override {
    tree_.refresh(system);
    return iterate_currents(system, state, run, iteration_, [&](Voltages& x) {
      for (Index place = 0; place < count_of(current_ka_); ++place) current_ka_[place] = -x[tree_.node_at[place]];
      tree_.sweep_back(current_ka_.data());
      tree_.sweep_forward(current_ka_.data(), voltage_kv_.data());
      for (Index place = 0; place < count_of(current_ka_); ++place) x[tree_.node_at[place]] = voltage_kv_[place];
      return true;
    });
  }

 private:
  RadialTree tree_;
  CurrentIteration<double> iteration_;
  Buffer<Complex> current_ka_, voltage_kv_;
};

}  // namespace

std::unique_ptr<Method> make_bibc(const System& system, const Settings& /*settings*/) {
  return std::make_unique<Bibc>(system);
}

BibcMatrices bibc_matrices(const System& system, const Execution& execution) {
  const Index size = system.size();
  if (size > kMostMatrixNodes)
    throw Error("LIMIT_EXCEEDED", "the matrices are dense, and are given for at most 5,000 nodes.");
  const RadialTree tree(system);
  BibcMatrices result{{size, size}, {size, size}, {size, size}};
  for (Index column = 0; column < size; ++column) {
    execution.throw_if_cancelled();
    if (tree.place_of[system.at(column)] == kNone) continue;
    std::vector<Complex> current(tree.node_at.size());
    current[tree.place_of[system.at(column)]] = 1;
    std::vector<Complex> drop = current;
    std::vector<Complex> voltage(current.size());
    tree.sweep_back(current.data());
    tree.sweep_forward(current.data(), voltage.data());
    for (const RadialBus& bus : tree.buses) {
      if (bus.parent != kNone) bus.ratio.add_product(&drop[tree.buses[bus.parent].first], &drop[bus.first]);
    }
    for (Index row = 0; row < size; ++row) {
      const Index place = tree.place_of[system.at(row)];
      if (place == kNone) continue;
      result.currents(row, column) = current[place];
      result.drops(row, column) = drop[place];
      result.load_flow(row, column) = -voltage[place];
    }
  }
  return result;
}

}  // namespace busbar::unbalanced
