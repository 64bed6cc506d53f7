// The processes that share one solve. All of them make the same calls in the same order.
#pragma once
#include <span>

namespace busbar::optimize {

class Team {
 public:
  virtual ~Team() = default;

  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Replaces each value by its sum over all processes.
  virtual void sum(std::span<double> values) = 0;
  /// May wait until the other side receives.
  virtual void send(int to, std::span<const double> values) = 0;
  virtual void receive(int from, std::span<double> values) = 0;
};

}  // namespace busbar::optimize
