// What is kept of each scenario: a summary, chosen columns, violations, and each element's extremes over all of them.
#pragma once
#include <array>
#include <vector>

#include "grid/tables.hpp"
#include "studies/batch/scenario.hpp"

namespace busbar::studies {

/// In the order of COLUMNS in src/analyses/studies/native.ts.
enum Column : std::uint8_t {
  kVmPu,
  kVaDeg,
  kPFromMw,
  kQFromMvar,
  kPToMw,
  kQToMvar,
  kLoadingPercent,
  kGeneratorPMw,
  kGeneratorQMvar,
  kColumnCount
};

constexpr Index rows_of(const grid::Network& network, int column) noexcept {
  if (column < kPFromMw) return network.buses.count;
  return column < kGeneratorPMw ? network.branches.count : network.generators.count;
}

/// What a study asks for.
struct Wishes {
  /// By bus.
  grid::Numbers vm_min_pu, vm_max_pu;
  std::array<bool, kColumnCount> columns{};
  bool extremes = false;
  bool violations = false;
};

/// NaN and kNone where there is no value.
struct Summary {
  Status status = Status::diverged;
  /// Whether the single solver had to iterate on it.
  bool was_handed_over = false;
  double min_vm_pu = kNaN, max_vm_pu = kNaN, max_loading_percent = kNaN;
  Index min_vm_bus = kNone, max_vm_bus = kNone, max_loading_branch = kNone;
  double losses_mw = kNaN, lost_load_mw = kNaN;
  Index violations = 0;
};

struct Violation {
  enum Kind : std::uint8_t { kOverload, kLowVoltage, kHighVoltage };
  Index scenario;
  Kind kind;
  Index row;
  double value;
};

/// The results of one range of scenarios. Threads write to different scenarios of it.
struct Sheet {
  std::vector<Summary> summaries;
  /// `columns[column][scenario * rows + row]`, for those that were asked for.
  std::array<Buffer<double>, kColumnCount> columns;
  /// By scenario, kind and row.
  std::vector<Violation> violations;

  void reset(const grid::Network& network, const Wishes& wishes, Index scenarios);
};

/// Over all solved scenarios. Magnitudes are squared, and infinite the wrong way until there is one.
struct Extremes {
  Buffer<double> lowest_vm, highest_vm, highest_loading;
  Buffer<Index> bus_violations, branch_violations;

  Extremes() = default;
  explicit Extremes(const grid::Network& network);
  void merge(const Extremes& other) noexcept;
};

/// The values of consecutive rows, `stride` apart, as one lane of a tile has them.
struct Strip {
  Index first, count;
  const double* values;
  std::ptrdiff_t stride;
};

/// The tables of one solved network.
class TableSpace {
 public:
  explicit TableSpace(const grid::Network& network);
  TableSpace(const TableSpace&) = delete;
  TableSpace& operator=(const TableSpace&) = delete;

  grid::Tables tables;
  std::array<Buffer<double>, kColumnCount> columns;

 private:
  std::array<Buffer<double>, 4> dc_lines_;
};

/// One thread's pen. A scenario is `begin`, its strips and `end`; or one call to `record` or `record_failure`.
class Recorder {
 public:
  Recorder(const grid::Network& network, const Wishes& wishes, Sheet& sheet);

  void begin(Index scenario) noexcept;
  /// Both take squares, which saves a root for each element; NaN where there is no supply or no rating.
  void note_voltages(Index scenario, const Strip& squared_pu);
  void note_loadings(Index scenario, const Strip& squared_percent);
  void end(Index scenario, Status status, double losses_mw, double lost_load_mw) noexcept;

  void record(Index scenario, const TableSpace& space, Status status, double losses_mw, double lost_load_mw);
  void record_failure(Index scenario) noexcept;

  [[nodiscard]] const Wishes& wishes() const noexcept { return wishes_; }
  [[nodiscard]] Summary& summary(Index scenario) const noexcept { return sheet_.summaries[scenario]; }
  [[nodiscard]] double* row_of(int column, Index scenario) const noexcept {
    return sheet_.columns[column].data() + static_cast<std::ptrdiff_t>(scenario) * rows_of(network_, column);
  }
  /// The squares between which a bus's voltage is no violation.
  [[nodiscard]] const std::array<double, 2>& band(Index bus) const noexcept { return bands_[bus]; }
  [[nodiscard]] Extremes& extremes() noexcept { return extremes_; }

  /// Moves this thread's violations to the sheet, and keeps them in order there.
  void hand_in();

  /// A solution sits on a limit only to within its tolerance, and that is no violation.
  static constexpr double kVoltageMarginPu = 1e-6;
  static constexpr double kOverloaded = 100.001 * 100.001;

 private:
  void add(const Violation& violation);

  const grid::Network& network_;
  const Wishes& wishes_;
  Sheet& sheet_;
  Buffer<std::array<double, 2>> bands_;
  Extremes extremes_;
  std::vector<Violation> violations_;
  Buffer<double> squares_;
};

}  // namespace busbar::studies
