// The filter of Waechter and Biegler (2006): a step must lower the infeasibility or the barrier objective, and may not
// return to where both were no better before.
#pragma once
#include <cmath>
#include <vector>

#include "optimize/iterate.hpp"

namespace busbar::optimize {

class Filter {
 public:
  void start(const Merit& merit) {
    scale_ = std::max(1.0, merit.infeasibility);
    clear();
  }

  /// Entries hold for one barrier only.
  void clear() noexcept { entries_.clear(); }

  /// Remembers `now` if it accepts a step for its feasibility.
  /// @param slope Of the barrier objective, along the whole direction.
  bool accepts(const Merit& now, const Merit& trial, double barrier, double length, double slope) {
    const double before = now.barrier_objective(barrier);
    const double after = trial.barrier_objective(barrier) - 1e-13 * std::max(std::abs(before), 1.0);
    if (!(trial.infeasibility <= 1e4 * scale_ && std::isfinite(after))) return false;
    for (const Entry& entry : entries_) {
      if (trial.infeasibility >= entry.infeasibility && after >= entry.objective) return false;
    }
    const bool must_descend = slope < 0 && now.infeasibility <= 1e-4 * scale_ &&
                              length * std::pow(-slope, 2.3) > std::pow(now.infeasibility, 1.1);
    if (must_descend) return after <= before + 1e-8 * length * slope;
    const Entry corner{(1 - 1e-5) * now.infeasibility, before - 1e-8 * now.infeasibility};
    if (trial.infeasibility > corner.infeasibility && after > corner.objective) return false;
    entries_.push_back(corner);
    return true;
  }

 private:
  struct Entry {
    double infeasibility;
    double objective;
  };

  double scale_ = 1;
  std::vector<Entry> entries_;
};

}  // namespace busbar::optimize
