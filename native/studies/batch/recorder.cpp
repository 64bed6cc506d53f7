#include "studies/batch/recorder.hpp"

#include <algorithm>
#include <tuple>

namespace busbar::studies {

void Sheet::reset(const grid::Network& network, const Wishes& wishes, Index scenarios) {
  summaries.assign(scenarios, {});
  violations.clear();
  for (int column = 0; column < kColumnCount; ++column) {
    if (wishes.columns[column]) columns[column].resize(static_cast<std::size_t>(scenarios) * rows_of(network, column));
  }
}

Extremes::Extremes(const grid::Network& network)
    : lowest_vm(network.buses.count, kInfinity),
      highest_vm(network.buses.count, -kInfinity),
      highest_loading(network.branches.count, -kInfinity),
      bus_violations(network.buses.count, 0),
      branch_violations(network.branches.count, 0) {}

void Extremes::merge(const Extremes& other) noexcept {
  for (Index bus = 0; bus < count_of(other.lowest_vm); ++bus) {
    lowest_vm[bus] = std::min(lowest_vm[bus], other.lowest_vm[bus]);
    highest_vm[bus] = std::max(highest_vm[bus], other.highest_vm[bus]);
    bus_violations[bus] += other.bus_violations[bus];
  }
  for (Index branch = 0; branch < count_of(other.highest_loading); ++branch) {
    highest_loading[branch] = std::max(highest_loading[branch], other.highest_loading[branch]);
    branch_violations[branch] += other.branch_violations[branch];
  }
}

TableSpace::TableSpace(const grid::Network& network) {
  for (int column = 0; column < kColumnCount; ++column) columns[column].resize(rows_of(network, column));
  for (Buffer<double>& column : dc_lines_) column.resize(network.dc_lines.count);
  tables.vm_pu = columns[kVmPu];
  tables.va_deg = columns[kVaDeg];
  tables.generator_p_mw = columns[kGeneratorPMw];
  tables.generator_q_mvar = columns[kGeneratorQMvar];
  tables.branches = {columns[kPFromMw], columns[kQFromMvar], columns[kPToMw], columns[kQToMvar]};
  tables.loading_percent = columns[kLoadingPercent];
  tables.dc_lines = {dc_lines_[0], dc_lines_[1], dc_lines_[2], dc_lines_[3]};
}

Recorder::Recorder(const grid::Network& network, const Wishes& wishes, Sheet& sheet)
    : network_(network), wishes_(wishes), sheet_(sheet), extremes_(wishes.extremes ? Extremes(network) : Extremes()) {
  for (Index bus = 0; bus < network.buses.count; ++bus) {
    bands_.push_back({squared(std::max(wishes.vm_min_pu[bus] - kVoltageMarginPu, 0.0)),
                      squared(std::max(wishes.vm_max_pu[bus] + kVoltageMarginPu, 0.0))});
  }
}

void Recorder::begin(Index scenario) noexcept {
  Summary& found = summary(scenario);
  found.min_vm_pu = kInfinity;
  found.max_vm_pu = found.max_loading_percent = -1;
}

void Recorder::add(const Violation& violation) {
  ++summary(violation.scenario).violations;
  if (wishes_.violations) violations_.push_back(violation);
  if (!wishes_.extremes) return;
  ++(violation.kind == Violation::kOverload ? extremes_.branch_violations : extremes_.bus_violations)[violation.row];
}

void Recorder::note_voltages(Index scenario, const Strip& squared_pu) {
  Summary& found = summary(scenario);
  for (Index k = 0; k < squared_pu.count; ++k) {
    const Index bus = squared_pu.first + k;
    const double square = squared_pu.values[k * squared_pu.stride];
    if (square < found.min_vm_pu) found.min_vm_pu = square, found.min_vm_bus = bus;
    if (square > found.max_vm_pu) found.max_vm_pu = square, found.max_vm_bus = bus;
    if (square < bands_[bus][0]) add({scenario, Violation::kLowVoltage, bus, std::sqrt(square)});
    if (square > bands_[bus][1]) add({scenario, Violation::kHighVoltage, bus, std::sqrt(square)});
  }
}

void Recorder::note_loadings(Index scenario, const Strip& squared_percent) {
  Summary& found = summary(scenario);
  for (Index k = 0; k < squared_percent.count; ++k) {
    const Index branch = squared_percent.first + k;
    const double square = squared_percent.values[k * squared_percent.stride];
    if (square > found.max_loading_percent) found.max_loading_percent = square, found.max_loading_branch = branch;
    if (square > kOverloaded) add({scenario, Violation::kOverload, branch, std::sqrt(square)});
  }
}

void Recorder::end(Index scenario, Status status, double losses_mw, double lost_load_mw) noexcept {
  Summary& found = summary(scenario);
  found.status = status;
  found.min_vm_pu = found.min_vm_bus == kNone ? kNaN : std::sqrt(found.min_vm_pu);
  found.max_vm_pu = found.max_vm_bus == kNone ? kNaN : std::sqrt(found.max_vm_pu);
  found.max_loading_percent = found.max_loading_branch == kNone ? kNaN : std::sqrt(found.max_loading_percent);
  found.losses_mw = losses_mw;
  found.lost_load_mw = lost_load_mw;
}

void Recorder::record(Index scenario, const TableSpace& space, Status status, double losses_mw, double lost_load_mw) {
  const auto squares_of = [&](int column) {
    squares_.resize(space.columns[column].size());
    for (Index row = 0; row < count_of(squares_); ++row) squares_[row] = squared(space.columns[column][row]);
    return Strip{0, count_of(squares_), squares_.data(), 1};
  };
  begin(scenario);
  note_voltages(scenario, squares_of(kVmPu));
  for (Index bus = 0; bus < count_of(extremes_.lowest_vm); ++bus) {
    extremes_.lowest_vm[bus] = std::min(extremes_.lowest_vm[bus], squares_[bus]);
    extremes_.highest_vm[bus] = std::max(extremes_.highest_vm[bus], squares_[bus]);
  }
  note_loadings(scenario, squares_of(kLoadingPercent));
  for (Index branch = 0; branch < count_of(extremes_.highest_loading); ++branch) {
    extremes_.highest_loading[branch] = std::max(extremes_.highest_loading[branch], squares_[branch]);
  }
  end(scenario, status, losses_mw, lost_load_mw);
  for (int column = 0; column < kColumnCount; ++column) {
    if (wishes_.columns[column]) std::ranges::copy(space.columns[column], row_of(column, scenario));
  }
}

void Recorder::record_failure(Index scenario) noexcept {
  for (int column = 0; column < kColumnCount; ++column) {
    if (wishes_.columns[column]) std::fill_n(row_of(column, scenario), rows_of(network_, column), kNaN);
  }
}

void Recorder::hand_in() {
  const auto precedes = [](const Violation& a, const Violation& b) {
    return std::tie(a.scenario, a.kind, a.row) < std::tie(b.scenario, b.kind, b.row);
  };
  std::vector<Violation>& all = sheet_.violations;
  std::sort(violations_.begin(), violations_.end(), precedes);
  const auto middle = all.insert(all.end(), violations_.begin(), violations_.end());
  std::inplace_merge(all.begin(), middle, all.end(), precedes);
  violations_.clear();
}

}  // namespace busbar::studies
