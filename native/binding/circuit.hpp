// Copies a packed feeder (src/feeder/packed.ts) into a Circuit, with every count and index checked.
#pragma once
#include <vector>

#include "binding/fields.hpp"
#include "unbalanced/circuit.hpp"

namespace busbar::binding {

/// A copy of a Float64Array, taken from the front.
class Tape {
 public:
  Tape(const Fields& fields, const char* name);

  [[nodiscard]] bool is_done() const noexcept { return next_ == values_.size(); }
  double number();
  /// Within [lowest, bound).
  Index index(Index bound, Index lowest = 0);
  std::vector<double> rest();

 private:
  Fields fields_;
  const char* name_;
  std::vector<double> values_;
  std::size_t next_ = 0;
};

/// The objects of an array.
std::vector<Fields> list_of(const Fields& fields, const char* name);

/// `real` and `imaginary` name the parts, each row by row.
unbalanced::ComplexMatrix read_matrix(const Fields& fields, const char* real, const char* imaginary, Index size);

unbalanced::Circuit read_circuit(const Fields& packed);

}  // namespace busbar::binding
