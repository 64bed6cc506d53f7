#include "unbalanced/primitives.hpp"

namespace busbar::unbalanced {
namespace {

/// The admittances among the windings of one phase, in per unit (Dugan, "A perspective on transformer modeling for
/// distribution system analysis", 2003): short-circuit impedances seen from the first winding, inverted and bordered.
ComplexMatrix winding_admittance_pu(const Transformer& transformer) {
  const Index count = count_of(transformer.windings);
  ComplexMatrix between(count, count);
  for (Index i = 0, pair = 0; i < count; ++i) {
    for (Index j = i + 1; j < count; ++j, ++pair) {
      const double resistance = transformer.windings[i].resistance_pu + transformer.windings[j].resistance_pu;
      between(i, j) = between(j, i) = {resistance, transformer.reactance_pu[pair]};
    }
  }
  ComplexMatrix impedance(count - 1, count - 1);
  for (Index i = 1; i < count; ++i) {
    for (Index j = 1; j < count; ++j) impedance(i - 1, j - 1) = 0.5 * (between(0, i) + between(0, j) - between(i, j));
  }
  const ComplexMatrix inner = inverse(impedance);
  ComplexMatrix result(count, count);
  for (Index i = 1; i < count; ++i) {
    for (Index j = 1; j < count; ++j) {
      const Complex y = inner(i - 1, j - 1);
      result(i, j) = y, result(0, 0) += y, result(0, j) -= y, result(i, 0) -= y;
    }
  }
  result(1, 1) += transformer.magnetizing_pu;
  return result;
}

}  // namespace

ComplexMatrix line_admittance(const Line& line, const LineType& type, const ComplexMatrix& series_s) {
  const Index size = series_s.rows;
  ComplexMatrix result(2 * size, 2 * size);
  for (Index i = 0; i < size && line.closed; ++i) {
    for (Index j = 0; j < size; ++j) {
      const Complex series = series_s(i, j) / line.length + (i == j ? type.across_s : 0);
      result(i, j) = result(size + i, size + j) = series + 0.5 * line.length * type.shunt_s(i, j);
      result(i, size + j) = result(size + i, j) = -series;
    }
  }
  return result;
}

ComplexMatrix transformer_admittance(const Transformer& transformer, Index conductors) {
  const ComplexMatrix per_unit = winding_admittance_pu(transformer);
  ComplexMatrix result(conductors, conductors);
  for (Index i = 0; i < per_unit.rows; ++i) {
    const Winding& own = transformer.windings[i];
    for (Index j = 0; j < per_unit.rows; ++j) {
      const Winding& other = transformer.windings[j];
      const Complex y = per_unit(i, j) * transformer.mva_per_phase / (own.kv * own.tap * other.kv * other.tap);
      for (Index phase = 0; phase < count_of(own.coils); ++phase) {
        const sparse::Edge a = own.coils[phase];
        const sparse::Edge b = other.coils[phase];
        result(a.from, b.from) += y, result(a.to, b.to) += y;
        result(a.from, b.to) -= y, result(a.to, b.from) -= y;
      }
    }
    const Complex anti_float(0, -0.5 * transformer.anti_float_pu * transformer.mva_per_phase / squared(own.kv));
    for (const sparse::Edge coil : own.coils)
      result(coil.from, coil.from) += anti_float, result(coil.to, coil.to) += anti_float;
    if (own.star != kNone) result(own.star, own.star) += anti_float;
  }
  return result;
}

}  // namespace busbar::unbalanced
