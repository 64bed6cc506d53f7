// The derivatives of power that studies need beyond a Newton step: of single branches, and in rows that are held.
// Blocks are as in power_flow/polar_jacobian.hpp: rows (P, Q), unknowns (d angle, d|V| / |V|).
#pragma once
#include "grid/branch.hpp"
#include "grid/nodal_system.hpp"

namespace busbar::studies {

using Block = sparse::Block<double, 2>;

/// What one branch adds to a matrix.
struct BranchBlocks {
  Block ff, ft, tf, tt;
};

/// The derivatives of the power that enters a branch at each end.
BranchBlocks branch_derivatives(const grid::BranchAdmittance& y, Complex from_pu, Complex to_pu) noexcept;

/// The Jacobian with every row, held or not: one block for each entry of the pattern.
class FullJacobian {
 public:
  explicit FullJacobian(const grid::NodalSystem& system);
  void write(const Buffer<Complex>& voltage_pu, Buffer<Block>& blocks, const Execution& execution);

 private:
  grid::NodalSystem all_given_;
  Buffer<Index> slot_;
};

/// An identity row as large as the row that it replaces keeps a factorization's multipliers near 1.
inline double identity_scale(const Block& diagonal) noexcept { return 1 + std::abs(diagonal(0, 0)); }

/// `block` in a row of this kind of node: zero where the unknown is held, but for `identity` on the diagonal.
inline Block in_row(grid::NodeKind kind, const Block& block, double identity) noexcept {
  if (kind == grid::NodeKind::pq) return block;
  if (kind == grid::NodeKind::pv) return {sparse::Quad{block(0, 0), block(0, 1), 0, identity}};
  return Block::diagonal(identity);
}

/// Writes `blocks` as the matrix of `system`, with identity rows for what is held.
void write_held(const grid::NodalSystem& system, const Buffer<Block>& blocks, sparse::BlockWriter<double, 2> matrix);

/// The derivatives of the active power of all references, by node.
Buffer<sparse::Segment<double, 2>> reference_gradient(const grid::NodalSystem& system, const Buffer<Block>& blocks);

}  // namespace busbar::studies
