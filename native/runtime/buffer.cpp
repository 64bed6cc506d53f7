#include "runtime/buffer.hpp"

#include <algorithm>
#include <cstdint>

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

constexpr std::size_t kSmallestPooled = std::size_t{1} << 15U;
constexpr std::size_t kSlabBytes = 32 * kHugePage;
thread_local BufferPool* pool_in_use = nullptr;

void* allocate_fresh(std::size_t bytes) {
  void* memory = ::operator new(bytes, alignment_for(bytes));
  prefer_huge_pages(memory, bytes);
  return memory;
}

void free_fresh(void* memory, std::size_t bytes) noexcept { ::operator delete(memory, alignment_for(bytes)); }

}  // namespace

void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) noexcept {
#ifdef MADV_HUGEPAGE
  // One page fault per 2 MB instead of per 4 kB.
  const std::size_t unaligned = -reinterpret_cast<std::uintptr_t>(memory) % kHugePage;
  if (wants_huge_pages(bytes)) madvise(static_cast<char*>(memory) + unaligned, bytes - unaligned, MADV_HUGEPAGE);
#endif
}

void* allocate_aligned(std::size_t bytes) {
  return bytes >= kSmallestPooled && pool_in_use != nullptr ? pool_in_use->take(bytes) : allocate_fresh(bytes);
}

void free_aligned(void* memory, std::size_t bytes) noexcept {
  if (bytes < kSmallestPooled || pool_in_use == nullptr || !pool_in_use->give_back(memory)) free_fresh(memory, bytes);
}

BufferPool::Use::Use(BufferPool& pool) noexcept : outer_(std::exchange(pool_in_use, &pool)) {}
BufferPool::Use::~Use() { pool_in_use = outer_; }

BufferPool::~BufferPool() {
  for (const Block& slab : slabs_) free_fresh(slab.memory, slab.bytes);
}

void* BufferPool::carve(std::size_t bytes) {
  if (slabs_.empty() || slab_used_ + bytes > slabs_.back().bytes) {
    const std::size_t slab_bytes = std::max(bytes, kSlabBytes);
    slabs_.reserve(slabs_.size() + 1);
    slabs_.push_back({allocate_fresh(slab_bytes), slab_bytes, true});
    slab_used_ = 0;
  }
  const std::size_t offset = std::exchange(slab_used_, slab_used_ + (bytes / kCacheLine + 1) * kCacheLine);
  return static_cast<char*>(slabs_.back().memory) + offset;
}

// The blocks are in ascending size, and the smallest free one that is large enough serves.
void* BufferPool::take(std::size_t bytes) {
  const auto is_smaller = [](const Block& block, std::size_t size) { return block.bytes < size; };
  auto found = std::find_if(std::lower_bound(blocks_.begin(), blocks_.end(), bytes, is_smaller), blocks_.end(),
                            [](const Block& block) { return !block.is_taken; });
  if (found == blocks_.end()) {
    blocks_.reserve(blocks_.size() + 1);
    found = blocks_.insert(std::lower_bound(blocks_.begin(), blocks_.end(), bytes, is_smaller),
                           {carve(bytes), bytes, false});
  }
  found->is_taken = true;
  return found->memory;
}

bool BufferPool::give_back(void* memory) noexcept {
  const auto found =
      std::find_if(blocks_.begin(), blocks_.end(), [&](const Block& block) { return block.memory == memory; });
  if (found != blocks_.end()) found->is_taken = false;
  return found != blocks_.end();
}

}  // namespace busbar
