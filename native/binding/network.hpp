// Copies a packed network (src/addon/pack.ts) into native columns, so that JavaScript may edit it during a solve.
#pragma once
#include <utility>

#include "binding/fields.hpp"
#include "grid/grid.hpp"

namespace busbar::binding {

/// MAX_ROWS in src/network/column-store.ts. It keeps every derived count within an Index.
inline constexpr Index kMostRows = 1 << 28;

/// Reads the columns of one table and remembers whether any changed.
class TableReader {
 public:
  TableReader(const Fields& packed, const char* table, Index& count, Index buses)
      : fields_(packed.object(table)), count_(fields_.integer("count", 0, kMostRows)), buses_(buses) {
    changed_ = std::exchange(count, count_) != count_;
  }

  template <class... Target>
  TableReader& read(const char* name, Target&&... target) {
    changed_ |= fields_.column(name, count_, std::forward<Target>(target)...);
    return *this;
  }

  TableReader& bus(const char* name, grid::BusRows& column) { return read(name, column, buses_); }
  [[nodiscard]] bool changed() const noexcept { return changed_; }

 private:
  Fields fields_;
  Index count_;
  Index buses_;
  bool changed_ = false;
};

/// Returns how far `network` differs from what it held. If it throws, `network` must be read again before use.
grid::Change read_network(const Fields& packed, grid::Network& network);

}  // namespace busbar::binding
