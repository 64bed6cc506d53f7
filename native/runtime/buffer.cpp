#include "runtime/buffer.hpp"

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace busbar {
namespace {

constexpr std::size_t kCacheLine = 64;
constexpr std::size_t kHugePage = std::size_t{2} << 20U;

bool wants_huge_pages(std::size_t bytes) noexcept { return bytes >= 2 * kHugePage; }

std::align_val_t alignment_for(std::size_t bytes) noexcept {
  return std::align_val_t{wants_huge_pages(bytes) ? kHugePage : kCacheLine};
}

}  // namespace

void* allocate_aligned(std::size_t bytes) {
  void* memory = ::operator new(bytes, alignment_for(bytes));
#ifdef MADV_HUGEPAGE
  // One page fault per 2 MB instead of per 4 kB. A hint only, so its failure does not matter.
  if (wants_huge_pages(bytes)) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
  return memory;
}

void free_aligned(void* memory, std::size_t bytes) noexcept { ::operator delete(memory, alignment_for(bytes)); }

}  // namespace busbar
