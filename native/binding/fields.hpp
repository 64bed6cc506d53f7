// Reads a JavaScript object's fields with every type, length and index checked. Nothing else in the binding touches an
// argument, so no argument can crash the process.
#pragma once
#include <napi.h>

#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include "grid/network.hpp"

namespace busbar::binding {

template <class T>
constexpr napi_typedarray_type array_type_of() noexcept {
  if constexpr (std::is_same_v<T, double>) return napi_float64_array;
  if constexpr (std::is_same_v<T, Index>) return napi_int32_array;
  return napi_uint8_array;
}

class Fields {
 public:
  Fields(Napi::Value object, std::string path);

  Napi::Value value(const char* name) const { return object_.Get(name); }
  bool has(const char* name) const { return !value(name).IsUndefined(); }
  Fields object(const char* name) const { return {value(name), path_ + "." + name}; }

  bool flag(const char* name) const;
  /// Within [lowest, highest], so never NaN.
  double number(const char* name, double lowest = -kInfinity, double highest = kInfinity) const;
  Index integer(const char* name, Index lowest, Index highest = std::numeric_limits<Index>::max()) const;
  std::string text(const char* name) const;

  /// The position of the field's text among `names`.
  template <class Enum>
  Enum choice(const char* name, std::span<const std::string_view> names) const {
    return static_cast<Enum>(position_among(name, names));
  }

  /// A typed array's memory. Copy it before reading another field: a getter could detach it.
  template <class T>
  std::span<const T> array(const char* name) const {
    return view<T>(value(name), name);
  }

  /// Copies a typed array of `count` values, or one number for all rows. Returns whether the column changed.
  bool column(const char* name, Index count, grid::Numbers& column) const;

  /// The same for indices, flags and enums, which must lie in [0, bound).
  template <class T>
  bool column(const char* name, Index count, grid::Column<T>& column, Index bound = 2) const {
    const Napi::Value given = value(name);
    const bool changed = given.IsNumber() ? column.assign(static_cast<T>(whole(given, name, 0, std::max(bound - 1, 0))))
                                          : column.assign(rows<T>(given, name, count));
    // The copy is checked, since another thread could change shared memory after a check of the original.
    std::uint32_t outside = 0;
    for (const T stored : column.stored()) {
      outside |= static_cast<std::uint32_t>(static_cast<std::uint32_t>(stored) >= static_cast<std::uint32_t>(bound));
    }
    if (outside != 0 && count > 0) fail(name, "values from 0 to " + std::to_string(bound - 1));
    return changed;
  }

  [[noreturn]] void fail(const char* name, const std::string& expected) const;

 private:
  template <class T>
  std::span<const T> view(Napi::Value given, const char* name) const {
    const auto [data, length] = memory_of(given, name, array_type_of<T>());
    return {static_cast<const T*>(data), length};
  }

  template <class T>
  std::span<const T> rows(Napi::Value given, const char* name, Index count) const {
    const std::span<const T> values = view<T>(given, name);
    if (values.size() != static_cast<std::size_t>(count)) fail(name, std::to_string(count) + " values");
    return values;
  }

  std::pair<const void*, std::size_t> memory_of(Napi::Value given, const char* name, napi_typedarray_type type) const;
  Index whole(Napi::Value given, const char* name, Index lowest, Index highest) const;
  int position_among(const char* name, std::span<const std::string_view> names) const;

  Napi::Object object_;
  std::string path_;
};

}  // namespace busbar::binding
