// The DC flows that transfers and outages cause, four at a time.
#pragma once
#include <mutex>
#include <optional>

#include "grid/grid.hpp"

namespace busbar::studies {

inline constexpr int kCases = 4;
using Cases = Lanes<kCases>;
using Unknowns = Buffer<sparse::Segment<Cases, 1>>;

/// One thread's memory.
struct FlowWork {
  /// By bus. The slack of each island takes up the rest.
  Buffer<Cases> injection;
  /// By branch, from its from end.
  Buffer<Cases> flow;
  Buffer<Cases> spare;
  Unknowns unknowns;
};

/// Read-only once made, so threads share it.
class FlowModel {
 public:
  virtual ~FlowModel() = default;
  /// From `work.injection`, which it may overwrite, to `work.flow`.
  virtual void transfer(FlowWork& work, const Execution& execution) const = 0;
  /// Sets `work.flow` to the change in each flow for a unit that was on each of these branches when it opened.
  /// It means nothing for a bridge, or for a branch that carries no power.
  virtual void open(std::span<const Index> branches, FlowWork& work, const Execution& execution) const = 0;
};

/// A real matrix on block LU, which takes all cases in one sweep; or on KLU, where block LU's pivots grow.
class CaseSolver {
 public:
  /// `values` has one for each entry. Throws if the matrix is singular.
  CaseSolver(std::shared_ptr<const sparse::Structure> structure, std::span<const double> values,
             const Execution& execution);
  void solve(Unknowns& x, const Execution& execution) const;

 private:
  std::optional<sparse::BlockLu<double, 1>> lu_;
  mutable sparse::LinearSolver<double, 1> klu_;
  mutable std::mutex klu_mutex_;
};

/// One unknown angle for each node. It cannot tell the flow on a branch without reactance, and gives zero.
/// @param held_buses Their angles stay zero. Each island with supply needs one.
std::unique_ptr<FlowModel> make_nodal_model(const grid::Grid& grid, std::span<const Index> held_buses,
                                            const Execution& execution);

/// One unknown flow for each cycle (Ronellenfitsch, Timme and Witthaut, 2017). `with_qr` takes their dense QR form.
/// @param slack_buses One for each island with supply.
std::unique_ptr<FlowModel> make_dual_model(const grid::Network& network, std::span<const Index> slack_buses,
                                           bool with_qr, const Execution& execution);

}  // namespace busbar::studies
