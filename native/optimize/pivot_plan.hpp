// Chooses how the Newton system of a program is eliminated, and analyses it.
#pragma once
#include <memory>

#include "optimize/program.hpp"

namespace busbar::optimize {

/// Short rows outside the groups are condensed onto their variables, and variables outside them onto their rows.
/// The bounds of `stage` tell equalities from other rows where the program names no groups.
std::shared_ptr<const sparse::IndefiniteAnalysis> analyse_kkt(const Program& program, Index stage);

}  // namespace busbar::optimize
