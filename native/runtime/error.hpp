// The one exception that crosses the native boundary. Failing to converge is an outcome, not an exception.
#pragma once
#include <stdexcept>
#include <string>

namespace busbar {

class Error : public std::runtime_error {
 public:
  /// `code` is a literal from ErrorCode in src/errors.ts.
  Error(const char* code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] const char* code() const noexcept { return code_; }

 private:
  const char* code_;
};

}  // namespace busbar
