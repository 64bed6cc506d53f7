// The continuation power flow: follows the solution as the schedule moves along a line, through the nose.
#pragma once
#include "power_flow/method.hpp"

namespace busbar::studies {

struct ContinuationSettings {
  power_flow::Settings power_flow;
  /// Follow the lower half down to the starting load, instead of a little way past the nose.
  bool full_curve = false;
};

struct LimitEvent {
  Index point;
  Index bus;
  /// `none` for a generator that holds its voltage again.
  grid::Limit limit;
};

struct Curve {
  enum class Nose : std::uint8_t { not_reached, saddle_node, reactive_limit };

  /// Empty if no load along the line has a solution. 1 is the network, and 2 the target.
  std::vector<double> load_factor;
  /// By point, then by bus. NaN without supply.
  std::vector<std::vector<double>> vm_pu;
  std::vector<LimitEvent> events;
  Nose nose = Nose::not_reached;
  /// The nose, or else the last point.
  Index top = 0;
  /// By bus: how fast its voltage falls at the top, with the fastest as 1.
  std::vector<double> participation;
  grid::Notes notes;
  double lost_load_mw = 0;
};

/// `target` differs from `network` in the powers of its loads, generators and storage alone.
Curve trace_curve(const grid::Network& network, const grid::Network& target, const ContinuationSettings& settings,
                  const Execution& execution);

}  // namespace busbar::studies
