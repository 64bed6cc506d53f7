// The admittance matrix of one element over its own conductors.
#pragma once
#include "unbalanced/circuit.hpp"

namespace busbar::unbalanced {

/// `series_s` is the inverse of the type's series impedance. An open line has zeros.
ComplexMatrix line_admittance(const Line& line, const LineType& type, const ComplexMatrix& series_s);

ComplexMatrix transformer_admittance(const Transformer& transformer, Index conductors);

}  // namespace busbar::unbalanced
