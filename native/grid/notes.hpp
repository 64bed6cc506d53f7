// What was changed or dropped to make a network solvable. src/analyses/notes.ts words each kind for the user.
#pragma once
#include <map>
#include <string_view>
#include <vector>

#include "runtime/types.hpp"

namespace busbar::grid {

/// The bus rows that each kind of note concerns, repeats allowed. Keys are literals.
using Notes = std::map<std::string_view, std::vector<Index>>;

}  // namespace busbar::grid
