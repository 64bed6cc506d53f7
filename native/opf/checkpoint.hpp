// An iterate on disk; docs/dynamic-opf.md gives the format. The first process alone touches the file, so it does not
// depend on the number of processes, and needs no shared file system. All of them call these functions together.
#pragma once
#include <string>

#include "optimize/iterate.hpp"

namespace busbar::opf {

struct Checkpoint {
  optimize::Point point;
  int iterations = 0;
  /// One value for each stage: the objective of a period that has been solved alone, and else NaN.
  optimize::StageVectors objective;
};

struct CheckpointFile {
  std::string path;
  /// A SHA-256 of the inputs, in hexadecimal.
  std::string fingerprint;

  /// Replaces the file only once the new one is complete and on the disk.
  void write(const optimize::Horizon& horizon, const Checkpoint& checkpoint) const;
  /// Fills a checkpoint whose vectors have their sizes. False if there is no file; throws if it is of other inputs.
  bool read(const optimize::Horizon& horizon, Checkpoint& checkpoint) const;
};

}  // namespace busbar::opf
