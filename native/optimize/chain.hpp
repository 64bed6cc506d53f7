// The Schur complement on the linked rows. Cut t holds the rows that join stage t to the one before. With each stage's
// own system K eliminated, their multipliers solve
//
//     (R + B K^-1 B^T) y = B K^-1 r - q,
//
// which is positive definite and block tridiagonal, with a dense block for each cut.
#pragma once
#include "optimize/horizon.hpp"

namespace busbar::optimize {

/// What the stages look like from their links. A stage's ports are the rows of its own cut, then those of the next.
/// Every process has all of it but the responses.
struct Ports {
  struct Cut {
    /// Indices of Structure::links, balances first.
    std::vector<Index> links;
    std::vector<double> resistance;
  };

  Index balances = 0;
  /// One more than there are stages; the last is empty.
  std::vector<Cut> cuts;
  /// By stage: the dense B K^-1 B^T on its ports. Empty where this process has no use for it.
  std::vector<Buffer<double>> response;
  /// Where each stage's values start in `inputs`: B K^-1 r on its ports, then q on its cut.
  std::vector<std::size_t> offset;
  std::vector<double> inputs;

  [[nodiscard]] Index rows(Index cut) const noexcept { return count_of(cuts[cut].links); }
  [[nodiscard]] Index size(Index stage) const noexcept { return rows(stage) + rows(stage + 1); }
  [[nodiscard]] Index stages() const noexcept { return count_of(cuts) - 1; }
};

/// The Cholesky factor of that system, or of a part of it.
class Chain {
 public:
  enum class Extent : std::uint8_t {
    /// Only the range's own stages. A limit that crosses an edge keeps its hold on the side within.
    window,
    /// The whole horizon, of which the range is this process's part.
    horizon,
    /// The same for the balances alone.
    balances,
  };

  Chain(StageRange range, Extent extent) : range_(range), extent_(extent) {}

  void factor(const Ports& ports, const Horizon& horizon);
  /// Solves for `ports.inputs`.
  void solve(const Ports& ports, const Horizon& horizon);

  [[nodiscard]] StageRange range() const noexcept { return range_; }
  /// After `solve`, for the cuts at both ends of each stage of the range.
  [[nodiscard]] ConstValues multipliers(Index cut) const noexcept { return fronts_[cut - range_.begin].values; }

 private:
  struct Front {
    Index rows = 0;
    /// The columns of L for this cut: its own rows, then those of the next cut.
    Buffer<double> factor;
    std::vector<double> values;
  };

  [[nodiscard]] bool is_window() const noexcept { return extent_ == Extent::window; }
  /// A window also eliminates the cut at its end.
  [[nodiscard]] Index last_cut() const noexcept { return range_.end - (is_window() ? 0 : 1); }
  [[nodiscard]] Index rows_after(Index cut) const noexcept {
    return cut < range_.end ? fronts_[cut + 1 - range_.begin].rows : 0;
  }
  void assemble(const Ports& ports, Index cut, ConstValues carried, Index stride);

  StageRange range_;
  Extent extent_;
  std::vector<Front> fronts_;
  Buffer<double> work_;
};

}  // namespace busbar::optimize
