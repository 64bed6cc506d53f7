// Reads rows of plain numbers. JavaScript can do it as fast, but only after its compiler has warmed up, which takes
// longer than a national grid's whole power flow.
#pragma once
#include <string_view>
#include <vector>

#include "runtime/types.hpp"

namespace busbar {

struct NumberRows {
  std::vector<double> numbers;
  /// Where in `numbers` each row ends, and how many line ends come before it.
  std::vector<Index> row_ends;
  std::vector<Index> row_lines;
  /// The characters and line ends taken, all of them ASCII.
  Index length = 0;
  Index lines = 0;
};

/// Rows end with `;` or a line end, and their numbers are parted by blanks alone or all by commas. `%` starts a
/// comment. Stops before the first row that is anything else, or has no end.
NumberRows scan_number_rows(std::string_view text);

}  // namespace busbar
