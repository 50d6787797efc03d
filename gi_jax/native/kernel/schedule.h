// Sorts sentences into groups of similar length, and shares tasks among XLA's threads.
#pragma once

#include <algorithm>
#include <atomic>
#include <functional>
#include <memory>
#include <numeric>
#include <thread>
#include <vector>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#include "problem.h"
#include "scratch.h"
#include "xla/ffi/api/ffi.h"

namespace gi_jax {

class Schedule {
 public:
  // Empty sentences, which pad a batch, are in no group.
  Schedule(const int32_t* lengths, size_t sentences, int width) : order_(sentences) {
    std::vector<size_t> starts(width + 2);
    for (size_t i = 0; i < sentences; ++i) ++starts[lengths[i] + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    const size_t first_used = starts[1], first_long = starts[std::min(width, kMaxWordsInLanes) + 1];
    for (size_t i = 0; i < sentences; ++i) order_[starts[lengths[i]]++] = static_cast<int32_t>(i);
    // Longest first, so that the last tasks to finish are small.
    for (size_t end = sentences; end > first_used;) {
      const size_t size = end > first_long ? 1 : std::min<size_t>(kGroupSize, end - first_used);
      const double words = lengths[order_[end - 1]];
      work += words * words * (words + 30);
      end -= size;
      groups.push_back({order_.data() + end, static_cast<int>(size)});
    }
  }

  std::vector<Group> groups;
  double work = 0;  // Roughly in nanoseconds.

 private:
  std::vector<int32_t> order_;
};

// Denormals are slow, and the chart's range check already allows for losing them.
class FlushDenormals {
#if defined(__x86_64__)
 public:
  FlushDenormals() { _mm_setcsr(saved_ | 0x8040); }
  ~FlushDenormals() { _mm_setcsr(saved_); }

 private:
  const unsigned saved_ = _mm_getcsr();
#endif
};

// Returns false if memory ran out. The caller takes tasks too and waits only for those under way,
// so a pool that is busy with other devices' work cannot deadlock it.
inline bool run_tasks(xla::ffi::ThreadPool& pool, int64_t threads, size_t count,
                      std::function<void(size_t)> task) {
  struct Queue {
    std::function<void(size_t)> task;
    std::atomic<size_t> next{0}, done{0};
    std::atomic<bool> failed{false};
  };
  auto queue = std::make_shared<Queue>();
  queue->task = std::move(task);
  auto drain = [queue, count] {
    [[maybe_unused]] FlushDenormals flush;
    for (size_t i; (i = queue->next++) < count; ++queue->done) {
      try {
        queue->task(i);
      } catch (const std::bad_alloc&) {
        queue->failed = true;
      }
    }
    Scratch::trim();
  };
  for (int64_t helper = 1; helper < std::min<int64_t>(threads, count); ++helper)
    pool.Schedule(decltype(drain)(drain));
  drain();
  while (queue->done < count) std::this_thread::yield();
  return !queue->failed;
}

}  // namespace gi_jax
