#include "opf/checkpoint.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>

namespace busbar::opf {
namespace {

using optimize::Horizon;
using optimize::Values;

static_assert(std::endian::native == std::endian::little);
constexpr std::array<char, 8> kMagic{'B', 'U', 'S', 'B', 'A', 'R', 'C', 'P'};
constexpr std::uint32_t kVersion = 1;

struct Header {
  std::array<char, 8> magic = kMagic;
  std::uint32_t version = kVersion;
  std::uint32_t periods = 0;
  std::uint32_t width = 0;
  std::uint32_t iterations = 0;
  double barrier = 0;
  std::array<char, 64> fingerprint{};
};
static_assert(sizeof(Header) == 96);

/// A file that remembers its first failure, so that the other processes are never left waiting, and sums what passes.
class Stream {
 public:
  Stream(const std::string& path, const char* mode, bool opens)
      : file_(opens ? std::fopen(path.c_str(), mode) : nullptr), error_(opens && file_ == nullptr ? errno : 0) {}
  Stream(const Stream&) = delete;
  ~Stream() {
    if (file_ != nullptr) std::fclose(file_);
  }

  void write(const void* data, std::size_t bytes) {
    if (is_good() && std::fwrite(data, 1, bytes, file_) != bytes) error_ = errno;
    add(data, bytes);
  }
  void read(void* data, std::size_t bytes) {
    if (is_good() && std::fread(data, 1, bytes, file_) != bytes) error_ = EIO;
    add(data, bytes);
  }
  void sync() {
    if (is_good() && (std::fflush(file_) != 0 || fsync(fileno(file_)) != 0)) error_ = errno;
  }

  [[nodiscard]] bool is_good() const noexcept { return file_ != nullptr && error_ == 0; }
  [[nodiscard]] int error() const noexcept { return error_; }
  [[nodiscard]] std::uint64_t checksum() const noexcept { return checksum_; }

 private:
  /// FNV-1a over 64-bit words.
  void add(const void* data, std::size_t bytes) noexcept {
    for (std::size_t at = 0; at < bytes; at += sizeof(std::uint64_t)) {
      std::uint64_t word = 0;
      std::memcpy(&word, static_cast<const char*>(data) + at, sizeof(word));
      checksum_ = (checksum_ ^ word) * 0x100000001b3;
    }
  }

  std::FILE* file_;
  int error_;
  std::uint64_t checksum_ = 0xcbf29ce484222325;
};

/// The first process's value.
double shared(const Horizon& horizon, double value) {
  if (horizon.rank() != 0) value = 0;
  horizon.sum({&value, 1});
  return value;
}

Header header_of(const CheckpointFile& file, const Horizon& horizon, const Checkpoint& checkpoint) {
  Header header{.periods = std::uint32_t(horizon.stages()),
                .width = std::uint32_t(checkpoint.point.values[horizon.own().begin].size()),
                .iterations = std::uint32_t(checkpoint.iterations),
                .barrier = checkpoint.point.barrier};
  file.fingerprint.copy(header.fingerprint.data(), header.fingerprint.size());
  return header;
}

/// Calls `visit(rank, stage)` in the file's order, for every stage in the first process and for its own in any other.
template <class Visit>
void for_each_record(const Horizon& horizon, Visit visit) {
  for (int rank = 0; rank < horizon.ranks(); ++rank) {
    if (horizon.rank() != 0 && horizon.rank() != rank) continue;
    for (Index stage = horizon.range_of(rank).begin; stage < horizon.range_of(rank).end; ++stage) visit(rank, stage);
  }
}

}  // namespace

void CheckpointFile::write(const Horizon& horizon, const Checkpoint& checkpoint) const {
  const std::string temporary = path + ".partial";
  Stream stream(temporary, "wb", horizon.rank() == 0);
  const Header header = header_of(*this, horizon, checkpoint);
  stream.write(&header, sizeof(header));
  std::vector<double> record(1 + 2 * std::size_t(header.width));
  for_each_record(horizon, [&](int rank, Index stage) {
    if (rank == horizon.rank()) {
      auto next = record.begin();
      for (const auto* part : {&checkpoint.objective, &checkpoint.point.values, &checkpoint.point.multipliers}) {
        next = std::copy((*part)[stage].begin(), (*part)[stage].end(), next);
      }
    }
    if (rank != 0) horizon.rank() == 0 ? horizon.team()->receive(rank, record) : horizon.team()->send(0, record);
    stream.write(record.data(), record.size() * sizeof(double));
  });
  const std::uint64_t checksum = stream.checksum();
  stream.write(&checksum, sizeof(checksum));
  stream.sync();
  int error = stream.error();
  if (stream.is_good() && std::rename(temporary.c_str(), path.c_str()) != 0) error = errno;
  if ((error = static_cast<int>(shared(horizon, error))) == 0) return;
  if (horizon.rank() == 0) std::remove(temporary.c_str());
  throw Error("IO_FAILED", "cannot write the checkpoint " + path + ": " + std::strerror(error) + ".");
}

bool CheckpointFile::read(const Horizon& horizon, Checkpoint& checkpoint) const {
  Stream stream(path, "rb", horizon.rank() == 0);
  const int error = static_cast<int>(shared(horizon, stream.error()));
  if (error == ENOENT) return false;
  if (error != 0) throw Error("IO_FAILED", "cannot read the checkpoint " + path + ": " + std::strerror(error) + ".");
  const auto require = [&](bool holds, const char* otherwise) {
    if (shared(horizon, holds ? 1 : 0) != 0) return;
    throw Error("INVALID_FILE",
                path + ": " + otherwise + ". Choose another folder, or delete the file to start afresh.");
  };
  const Header wanted = header_of(*this, horizon, checkpoint);
  Header found;
  stream.read(&found, sizeof(found));
  require(stream.is_good() && found.magic == kMagic, "this is not a checkpoint");
  require(found.version <= kVersion, "the checkpoint is from a later release");
  require(found.fingerprint == wanted.fingerprint && found.periods == wanted.periods && found.width == wanted.width,
          "the checkpoint is of other inputs");
  checkpoint.iterations = static_cast<int>(shared(horizon, found.iterations));
  checkpoint.point.barrier = shared(horizon, found.barrier);

  std::vector<double> record(1 + 2 * std::size_t(wanted.width));
  for_each_record(horizon, [&](int rank, Index stage) {
    stream.read(record.data(), record.size() * sizeof(double));
    if (rank != 0) horizon.rank() == 0 ? horizon.team()->send(rank, record) : horizon.team()->receive(0, record);
    if (rank != horizon.rank()) return;
    auto next = record.begin();
    for (auto* part : {&checkpoint.objective, &checkpoint.point.values, &checkpoint.point.multipliers}) {
      for (double& value : (*part)[stage]) value = *next++;
    }
  });
  const std::uint64_t expected = stream.checksum();
  std::uint64_t checksum = 0;
  stream.read(&checksum, sizeof(checksum));
  require(stream.is_good() && checksum == expected, "the checkpoint is damaged or cut off");
  return true;
}

}  // namespace busbar::opf
