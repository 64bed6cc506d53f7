#include "studies/derivatives.hpp"

#include <numeric>

#include "power_flow/balance.hpp"
#include "power_flow/polar_jacobian.hpp"

namespace busbar::studies {

BranchBlocks branch_derivatives(const grid::BranchAdmittance& y, Complex from_pu, Complex to_pu) noexcept {
  const auto across = [](Complex mutual) {
    return Block{sparse::Quad{mutual.imag(), mutual.real(), -mutual.real(), mutual.imag()}};
  };
  const auto own = [](Complex self, Complex mutual) {
    const Complex by_magnitude = 2.0 * self + mutual;
    return Block{sparse::Quad{-mutual.imag(), by_magnitude.real(), mutual.real(), by_magnitude.imag()}};
  };
  const Complex forward = from_pu * conj(y.ft * to_pu);
  const Complex backward = to_pu * conj(y.tf * from_pu);
  return {own(squared(from_pu) * conj(y.ff), forward), across(forward), across(backward),
          own(squared(to_pu) * conj(y.tt), backward)};
}

FullJacobian::FullJacobian(const grid::NodalSystem& system) : all_given_(system), slot_(system.pattern().entries()) {
  all_given_.kind.assign(system.size(), grid::NodeKind::pq);
  std::iota(slot_.begin(), slot_.end(), 0);
}

void FullJacobian::write(const Buffer<Complex>& voltage_pu, Buffer<Block>& blocks, const Execution& execution) {
  power_flow::Balance balance;
  balance.evaluate(all_given_, {voltage_pu, {}}, execution);
  blocks.resize(slot_.size());
  power_flow::write_polar_jacobian(all_given_, voltage_pu, balance.power_pu(), {blocks.data(), slot_.data()},
                                   execution);
}

void write_held(const grid::NodalSystem& system, const Buffer<Block>& blocks, sparse::BlockWriter<double, 2> matrix) {
  const sparse::Pattern& pattern = system.pattern();
  for (Index node = 0; node < system.size(); ++node) {
    const grid::NodeKind kind = system.kind[node];
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      matrix[entry] = in_row(kind, blocks[entry], 0);
    }
    const Index diagonal = pattern.diagonal[node];
    matrix[diagonal] = in_row(kind, blocks[diagonal], identity_scale(blocks[diagonal]));
  }
}

Buffer<sparse::Segment<double, 2>> reference_gradient(const grid::NodalSystem& system, const Buffer<Block>& blocks) {
  const sparse::Pattern& pattern = system.pattern();
  Buffer<sparse::Segment<double, 2>> gradient(system.size(), {0, 0});
  for (const grid::Regulator& regulator : system.regulators) {
    if (system.kind[regulator.node] != grid::NodeKind::reference) continue;
    for (Index entry = pattern.start[regulator.node]; entry < pattern.start[regulator.node + 1]; ++entry) {
      for (const int part : {0, 1}) gradient[pattern.column[entry]][part] += blocks[entry](0, part);
    }
  }
  return gradient;
}

}  // namespace busbar::studies
