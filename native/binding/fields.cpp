#include "binding/fields.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/error.hpp"

namespace busbar::binding {
namespace {

double number_or_nan(Napi::Value given) { return given.IsNumber() ? given.As<Napi::Number>().DoubleValue() : kNaN; }

}  // namespace

Fields::Fields(Napi::Value object, std::string path) : path_(std::move(path)) {
  if (!object.IsObject()) throw Error("INVALID_ARGUMENT", path_ + " must be an object.");
  object_ = object.As<Napi::Object>();
}

void Fields::fail(const char* name, const std::string& expected) const {
  throw Error("INVALID_ARGUMENT", path_ + "." + name + " must be " + expected + ".");
}

bool Fields::flag(const char* name) const {
  const Napi::Value given = value(name);
  if (!given.IsBoolean()) fail(name, "true or false");
  return given.As<Napi::Boolean>().Value();
}

double Fields::number(const char* name, double lowest, double highest) const {
  const double given = number_or_nan(value(name));
  if (!(given >= lowest && given <= highest)) fail(name, "a number within its range");
  return given;
}

Index Fields::integer(const char* name, Index lowest, Index highest) const {
  return whole(value(name), name, lowest, highest);
}

Index Fields::whole(Napi::Value given, const char* name, Index lowest, Index highest) const {
  const double number = number_or_nan(given);
  if (!(number >= lowest && number <= highest) || number != std::floor(number)) {
    fail(name, "a whole number from " + std::to_string(lowest) + " to " + std::to_string(highest));
  }
  return static_cast<Index>(number);
}

std::string Fields::text(const char* name) const {
  const Napi::Value given = value(name);
  if (!given.IsString()) fail(name, "a string");
  return given.As<Napi::String>().Utf8Value();
}

int Fields::position_among(const char* name, std::span<const std::string_view> names) const {
  const auto found = std::find(names.begin(), names.end(), text(name));
  if (found != names.end()) return static_cast<int>(found - names.begin());
  std::string expected = "one of";
  for (const std::string_view choice : names) expected.append(" '").append(choice).append("'");
  fail(name, expected);
}

std::pair<const void*, std::size_t> Fields::memory_of(Napi::Value given, const char* name,
                                                      napi_typedarray_type type) const {
  napi_typedarray_type found = napi_int8_array;
  std::size_t length = 0;
  void* data = nullptr;
  if (!given.IsTypedArray() ||
      napi_get_typedarray_info(given.Env(), given, &found, &length, &data, nullptr, nullptr) != napi_ok ||
      found != type) {
    fail(name, "a typed array of the right kind");
  }
  if (length > static_cast<std::size_t>(std::numeric_limits<Index>::max())) fail(name, "shorter than 2^31");
  return {data, length};
}

bool Fields::column(const char* name, Index count, grid::Numbers& column) const {
  const Napi::Value given = value(name);
  return given.IsNumber() ? column.assign(number_or_nan(given)) : column.assign(rows<double>(given, name, count));
}

}  // namespace busbar::binding
