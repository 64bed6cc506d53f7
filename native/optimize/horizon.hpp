// The stages of a program, spread over threads and processes. Totals are formed in the order of the stages, so they do
// not depend on how many there are of either.
#pragma once
#include <bit>
#include <functional>

#include "optimize/program.hpp"
#include "optimize/team.hpp"
#include "runtime/execution.hpp"

namespace busbar::optimize {

/// The stages from `begin` up to, but without, `end`.
struct StageRange {
  Index begin = 0;
  Index end = 0;

  [[nodiscard]] Index size() const noexcept { return end - begin; }
  [[nodiscard]] bool contains(Index stage) const noexcept { return stage >= begin && stage < end; }
  /// One of `parts` nearly equal runs.
  [[nodiscard]] StageRange part(Index k, Index parts) const noexcept {
    const auto edge = [&](std::int64_t at) { return begin + static_cast<Index>(at * size() / parts); };
    return {edge(k), edge(k + 1)};
  }
};

/// A vector of one width for each stage of a range.
class StageVectors {
 public:
  StageVectors() = default;
  StageVectors(StageRange range, Index width, double value = 0)
      : first_(range.begin), width_(width), values_(std::size_t(range.size()) * width, value) {}

  Values operator[](Index stage) noexcept { return {values_.data() + offset(stage), width_}; }
  ConstValues operator[](Index stage) const noexcept { return {values_.data() + offset(stage), width_}; }
  Values all() noexcept { return values_; }
  [[nodiscard]] ConstValues all() const noexcept { return values_; }

 private:
  [[nodiscard]] std::size_t offset(Index stage) const noexcept { return (stage - first_) * width_; }

  Index first_ = 0;
  std::size_t width_ = 0;
  Buffer<double> values_;
};

class Horizon {
 public:
  /// Without a team, this process holds every stage. With one, there are at least as many stages as processes.
  explicit Horizon(const Execution& execution, Index stages = 1, Team* team = nullptr)
      : execution_(execution), stages_(stages), team_(team), own_(range_of(rank())) {}

  [[nodiscard]] const Execution& execution() const noexcept { return execution_; }
  [[nodiscard]] Index stages() const noexcept { return stages_; }
  [[nodiscard]] StageRange own() const noexcept { return own_; }
  [[nodiscard]] Team* team() const noexcept { return team_; }
  [[nodiscard]] int rank() const { return team_ != nullptr ? team_->rank() : 0; }
  [[nodiscard]] int ranks() const { return team_ != nullptr ? team_->size() : 1; }
  [[nodiscard]] StageRange range_of(int rank) const { return StageRange{0, stages_}.part(rank, ranks()); }

  /// Runs `task(stage, thread)` for this process's stages.
  void for_each(const std::function<void(Index, int)>& task) const;

  /// Adds up `values` over the processes.
  void sum(Values values) const {
    if (team_ != nullptr) team_->sum(values);
  }

  /// Whether `flag` is set in any process.
  [[nodiscard]] bool any(bool flag) const;

  /// Adds up `task(stage, thread)` over all stages. `Total` holds only doubles, and `+=` may mean any way of merging.
  template <class Total, class Task>
  Total reduce(const Task& task) const {
    constexpr Index kWidth = sizeof(Total) / sizeof(double);  // NOLINT(bugprone-sizeof-expression): may be 1
    using Raw = std::array<double, kWidth>;
    StageVectors parts({0, stages_}, kWidth);
    for_each([&](Index stage, int thread) {
      const auto raw = std::bit_cast<Raw>(Total(task(stage, thread)));
      std::copy(raw.begin(), raw.end(), parts[stage].begin());
    });
    sum(parts.all());
    Total total{};
    for (Index stage = 0; stage < stages_; ++stage) {
      Raw raw;
      std::copy_n(parts[stage].begin(), kWidth, raw.begin());
      total += std::bit_cast<Total>(raw);
    }
    return total;
  }

  using Writer = std::function<void(Index stage, Values message)>;
  /// Each stage writes `width` values; the result holds, for each stage, those of the stage before, or zeros.
  [[nodiscard]] StageVectors pass_forward(Index width, const Writer& write) const { return pass(1, width, write); }
  /// The same from the stage after.
  [[nodiscard]] StageVectors pass_back(Index width, const Writer& write) const { return pass(-1, width, write); }

  /// For each link of each stage, the previous stage's value of its variable.
  [[nodiscard]] StageVectors previous_variables(const Structure& structure, const StageVectors& values) const;
  /// For each link of each stage, the next stage's value of its row. `values` hold the variables, then the rows.
  [[nodiscard]] StageVectors next_rows(const Structure& structure, const StageVectors& values) const;

 private:
  [[nodiscard]] StageVectors pass(int direction, Index width, const Writer& write) const;

  const Execution& execution_;
  Index stages_;
  Team* team_;
  StageRange own_;
};

}  // namespace busbar::optimize
