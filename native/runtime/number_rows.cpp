#include "runtime/number_rows.hpp"

#include <algorithm>
#include <charconv>

namespace busbar {
namespace {

bool is_blank(char letter) noexcept { return letter == ' ' || letter == '\t'; }
bool ends_row(char letter) noexcept { return letter == ';' || letter == '\n' || letter == '%'; }

/// Where the number ends, or null.
const char* parse_number([[maybe_unused]] const char* first, [[maybe_unused]] const char* last,
                         [[maybe_unused]] double& value) noexcept {
#ifdef __cpp_lib_to_chars
  const auto [end, error] = std::from_chars(first, last, value);
  if (error != std::errc() || end == last || !(is_blank(*end) || *end == ',' || ends_row(*end))) return nullptr;
  // from_chars also takes spellings of infinity and NaN that would be variable names.
  const std::string_view word(first, end - first);
  value += 0.0;  // -0 is 0
  return std::isfinite(value) || word == "Inf" || word == "-Inf" ? end : nullptr;
#else
  return nullptr;
#endif
}

/// Where the row's terminator stands, or null.
const char* scan_row(const char* at, const char* last, std::vector<double>& numbers) {
  const auto skip_blanks = [&] { at = std::find_if_not(at, last, is_blank); };
  int count = 0;
  int commas = 0;
  for (skip_blanks(); at != last && !ends_row(*at); ++count) {
    at = parse_number(at, last, numbers.emplace_back());
    if (at == nullptr) return nullptr;
    skip_blanks();
    if (at != last && *at == ',') ++commas, ++at, skip_blanks();
  }
  if (at == last || (commas > 0 && commas < count - 1)) return nullptr;
  if (*at != '%') return at;
  // A block comment, or one with letters of several bytes, is left to the caller.
  if (at + 1 == last || at[1] == '{') return nullptr;
  at = std::find_if(at, last, [](char letter) { return letter == '\n' || static_cast<unsigned char>(letter) > 127; });
  return at != last && *at == '\n' ? at : nullptr;
}

}  // namespace

NumberRows scan_number_rows(std::string_view text) {
  NumberRows rows;
  rows.numbers.reserve(text.size() / 2);
  for (Index taken = 0;; taken = count_of(rows.numbers)) {
    const char* const end = scan_row(text.data() + rows.length, text.data() + text.size(), rows.numbers);
    if (end == nullptr) {
      rows.numbers.resize(taken);
      return rows;
    }
    if (count_of(rows.numbers) > taken) {
      rows.row_ends.push_back(count_of(rows.numbers));
      rows.row_lines.push_back(rows.lines);
    }
    rows.length = static_cast<Index>(end + 1 - text.data());
    rows.lines += static_cast<Index>(*end == '\n');
  }
}

}  // namespace busbar
