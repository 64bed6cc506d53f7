// A vector for large numeric arrays: aligned for any vector width, and not zeroed unless a value is given.
#pragma once
#include <cstddef>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

namespace busbar {

void* allocate_aligned(std::size_t bytes);
void free_aligned(void* memory, std::size_t bytes) noexcept;

template <class T>
struct BufferAllocator {
  static_assert(std::is_trivially_copyable_v<T>);
  using value_type = T;

  BufferAllocator() = default;
  template <class U>
  explicit BufferAllocator(const BufferAllocator<U>& /*other*/) noexcept {}

  T* allocate(std::size_t count) { return static_cast<T*>(allocate_aligned(count * sizeof(T))); }
  void deallocate(T* memory, std::size_t count) noexcept { free_aligned(memory, count * sizeof(T)); }

  void construct(T* /*place*/) noexcept {}
  template <class First, class... Rest>
  void construct(T* place, First&& first, Rest&&... rest) {
    ::new (static_cast<void*>(place)) T(std::forward<First>(first), std::forward<Rest>(rest)...);
  }

  bool operator==(const BufferAllocator&) const = default;
};

/// `Buffer<T>(n)` and `resize(n)` leave the values unset; `Buffer<T>(n, value)` and `assign(n, value)` set them.
template <class T>
using Buffer = std::vector<T, BufferAllocator<T>>;

}  // namespace busbar
