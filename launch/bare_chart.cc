// The benchmark's limit: the DMV's inside and outside passes, with nothing around them.
// It takes weights, not their logs, with a sentence in each lane. It neither rescales nor checks,
// and every sentence has all n words.
#include <algorithm>
#include <vector>

#if defined(__x86_64__)
#include <xmmintrin.h>
#endif

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#else
constexpr int kLanes = 8;
#endif
typedef float V __attribute__((vector_size(4 * kLanes)));

namespace {

struct alignas(sizeof(V)) Cell {
  V incomplete, going, closed;
};

// A block is root[n], arc[head][dependent], stop[head][side][valence] and go likewise.
void solve(int n, const V* root, V* root_counts, Cell* chart, Cell* adjoints) {
  const V *arc = root + n, *stop = arc + n * n, *go = stop + 4 * n;
  V *arc_counts = root_counts + n, *stop_counts = arc_counts + n * n;
  V* go_counts = stop_counts + 4 * n;
  const auto at = [&](int side, int head, int end) -> Cell& {
    return chart[head * (n + 1) + end + side];
  };
  const auto back = [&](Cell& cell) -> Cell& { return adjoints[&cell - chart]; };

  for (int head = 0; head < n; ++head)
    for (int side = 0; side < 2; ++side) {
      at(side, head, head).going = go[4 * head + 2 * side];
      at(side, head, head).closed = stop[4 * head + 2 * side];
    }
  for (int end = 1; end < n; ++end)
    for (int start = end - 1; start >= 0; --start) {
      Cell &left = at(0, end, start), &right = at(1, start, end);
      V leftward{}, rightward{};
      for (int k = start; k < end; ++k) {
        leftward += at(0, end, k + 1).going * at(1, start, k).closed;
        rightward += at(1, start, k).going * at(0, end, k + 1).closed;
      }
      left.incomplete = leftward * arc[end * n + start];
      right.incomplete = rightward * arc[start * n + end];
      leftward = rightward = V{};
      for (int k = start; k < end; ++k) {
        leftward += at(0, end, k).incomplete * at(0, k, start).closed;
        rightward += at(1, start, k + 1).incomplete * at(1, k + 1, end).closed;
      }
      left.going = leftward * go[4 * end + 1], left.closed = leftward * stop[4 * end + 1];
      right.going = rightward * go[4 * start + 3], right.closed = rightward * stop[4 * start + 3];
    }

  V total{};
  for (int head = 0; head < n; ++head)
    total += root[head] * at(0, head, 0).closed * at(1, head, n - 1).closed;
  std::fill(adjoints, adjoints + n * (n + 1), Cell{});
  std::fill(stop_counts, stop_counts + 8 * n, V{});
  for (int head = 0; head < n; ++head) {
    Cell &left = at(0, head, 0), &right = at(1, head, n - 1);
    const V share = root[head] / total;
    root_counts[head] = share * left.closed * right.closed;
    back(left).closed = share * right.closed, back(right).closed = share * left.closed;
  }
  const auto decide = [&](Cell& cell, int decision) {
    go_counts[decision] += back(cell).going * cell.going;
    stop_counts[decision] += back(cell).closed * cell.closed;
    return back(cell).going * go[decision] + back(cell).closed * stop[decision];
  };
  for (int end = n - 1; end > 0; --end)
    for (int start = 0; start < end; ++start) {
      Cell &left = at(0, end, start), &right = at(1, start, end);
      V leftward = decide(left, 4 * end + 1), rightward = decide(right, 4 * start + 3);
      for (int k = start; k < end; ++k) {
        back(at(0, end, k)).incomplete += leftward * at(0, k, start).closed;
        back(at(0, k, start)).closed += leftward * at(0, end, k).incomplete;
        back(at(1, start, k + 1)).incomplete += rightward * at(1, k + 1, end).closed;
        back(at(1, k + 1, end)).closed += rightward * at(1, start, k + 1).incomplete;
      }
      arc_counts[end * n + start] = back(left).incomplete * left.incomplete;
      arc_counts[start * n + end] = back(right).incomplete * right.incomplete;
      leftward = back(left).incomplete * arc[end * n + start];
      rightward = back(right).incomplete * arc[start * n + end];
      for (int k = start; k < end; ++k) {
        back(at(0, end, k + 1)).going += leftward * at(1, start, k).closed;
        back(at(1, start, k)).closed += leftward * at(0, end, k + 1).going;
        back(at(1, start, k)).going += rightward * at(0, end, k + 1).closed;
        back(at(0, end, k + 1)).closed += rightward * at(1, start, k).going;
      }
    }
  for (int head = 0; head < n; ++head)
    for (int side = 0; side < 2; ++side) decide(at(side, head, head), 4 * head + 2 * side);
}

}  // namespace

extern "C" int lanes() { return kLanes; }

extern "C" void marginals(int blocks, int n, const V* weights, V* counts) {
#if defined(__x86_64__)
  const unsigned modes = _mm_getcsr();
  _mm_setcsr(modes | 0x8040);  // Subnormal numbers are slow, and would flatter the kernel.
#endif
  std::vector<Cell> chart(n * (n + 1)), adjoints(chart.size());
  for (int block = 0, size = n * (n + 9); block < blocks; ++block)
    solve(n, weights + block * size, counts + block * size, chart.data(), adjoints.data());
#if defined(__x86_64__)
  _mm_setcsr(modes);
#endif
}
