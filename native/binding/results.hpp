// Builds results out of plain objects and ArrayBuffers that JavaScript owns, as Electron and structuredClone need.
#pragma once
#include <napi.h>

#include <algorithm>
#include <span>
#include <string>
#include <string_view>

#include "binding/fields.hpp"
#include "grid/notes.hpp"
#include "grid/tables.hpp"

namespace busbar::binding {

/// Defines the property outright. An assignment would run a setter on Object.prototype, which could then reach a
/// buffer that a thread is still writing.
template <class Value>
void put(Napi::Object object, std::string_view name, const Value& value) {
  object.DefineProperty(Napi::PropertyDescriptor::Value(std::string(name), Napi::Value::From(object.Env(), value),
                                                        napi_default_jsproperty));
}

inline Napi::Object put_object(Napi::Object object, std::string_view name) {
  const Napi::Object child = Napi::Object::New(object.Env());
  put(object, name, child);
  return child;
}

/// Adds a zeroed typed array and returns its memory, which any thread may fill while the object is out of
/// JavaScript's reach.
template <class T = double>
std::span<T> put_column(Napi::Object object, std::string_view name, std::size_t length) {
  auto array = Napi::TypedArrayOf<T>::New(object.Env(), length, array_type_of<T>());
  put(object, name, array);
  prefer_huge_pages(array.Data(), length * sizeof(T));
  return {array.Data(), length};
}

/// Adds a typed array with a copy of `values`.
template <class Range>
void put_copy(Napi::Object object, std::string_view name, const Range& values) {
  std::copy(values.begin(), values.end(), put_column<typename Range::value_type>(object, name, values.size()).begin());
}

Napi::Array to_strings(Napi::Env env, std::span<const std::string_view> texts);

/// Adds `notes`, with the bus rows of each kind.
void put_notes(Napi::Object result, const grid::Notes& notes);

/// Adds the tables of a solved network: `buses`, `generators`, `branches` and `dcLines`.
grid::Tables put_tables(Napi::Object result, const grid::Network& network);

}  // namespace busbar::binding
