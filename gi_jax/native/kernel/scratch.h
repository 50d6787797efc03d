// Working memory that a thread keeps between calls, so that small charts cost no allocation.
#pragma once

#include <cstddef>
#include <memory>

namespace gi_jax {

class Scratch {
 public:
  // Uninitialised, and valid until this thread's next call.
  static void* take(size_t bytes) {
    Scratch& self = instance();
    if (bytes > self.bytes_) {
      self.bytes_ = 0;
      self.lines_.reset();
      self.lines_.reset(new Line[bytes / sizeof(Line) + 1]);
      self.bytes_ = bytes;
    }
    return self.lines_.get();
  }

  // One very long sentence should not pin its chart for the life of the process.
  static void trim() {
    if (instance().bytes_ > kKeptBytes) instance() = Scratch();
  }

 private:
  struct alignas(64) Line {
    char bytes[64];
  };
  static constexpr size_t kKeptBytes = size_t{32} << 20;

  static Scratch& instance() {
    static thread_local Scratch scratch;
    return scratch;
  }

  std::unique_ptr<Line[]> lines_;
  size_t bytes_ = 0;
};

}  // namespace gi_jax
