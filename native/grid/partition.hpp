// Splits a large network into parts that exchange no power. A part fits the processor's caches where the whole does
// not, threads share nothing, and only the parts being worked on take working memory.
#pragma once
#include <functional>
#include <vector>

#include "grid/notes.hpp"
#include "grid/tables.hpp"

namespace busbar::grid {

/// Whole islands as a network of their own, without its open branches.
struct Part {
  Index index = 0;
  Network network;
  /// For each of its rows, the row in the whole network.
  Buffer<Index> buses;
  std::span<const Index> branches, generators, loads, dc_lines;

  /// Adds the part's notes to those of the whole.
  void add_notes(const Notes& own, Notes& whole) const;
};

/// Rows grouped by part, in their own order within each.
struct RowGroups {
  std::vector<Index> start;
  Buffer<Index> rows;

  [[nodiscard]] std::span<const Index> of(Index part) const noexcept {
    return std::span(rows).subspan(start[part], start[part + 1] - start[part]);
  }
};

class Partition {
 public:
  /// A smaller network is not worth splitting.
  static constexpr Index kFewestBuses = 150'000;

  /// Small islands are put together. The parts do not depend on the thread count. `network` outlives it.
  Partition(const Network& network, const Execution& execution);

  [[nodiscard]] Index count() const noexcept { return count_of(by_size_); }
  /// The most buses that `for_each` works on at once.
  [[nodiscard]] Index buses_at_once(int threads) const noexcept;
  /// They are in no part.
  [[nodiscard]] std::span<const Index> open_branches() const noexcept { return branches_.of(count()); }

  /// Calls `work` for each part, on all threads, and reports progress. No Buffer that it makes may outlive the call.
  void for_each(const Execution& execution, const std::function<void(const Part&, const Execution&)>& work);

 private:
  Part extract(Index index);

  const Network& network_;
  RowGroups buses_, branches_, generators_, loads_, shunts_, storage_, dc_lines_;
  /// Largest first.
  std::vector<Index> by_size_;
  /// Each bus's row in its part, once that is extracted.
  Buffer<Index> local_bus_;
};

/// Result tables for one part.
class PartTables {
 public:
  explicit PartTables(const Part& part);

  [[nodiscard]] const Tables& tables() const noexcept { return tables_; }
  void copy_into(const Tables& whole) const noexcept;

 private:
  const Part& part_;
  Buffer<double> values_;
  Tables tables_;
};

}  // namespace busbar::grid
