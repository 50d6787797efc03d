// Runs the chart kernels on generated shapes, in buffers of exactly their size, for the sanitizers.
#include <cstdio>
#include <cstdlib>
#include <random>

#include "kernel/portable.cc"
#include "spanning/best.h"

namespace {

using namespace gi_jax;
std::mt19937 generator(0);

int below(int bound) { return int(generator() % bound); }

void require(bool condition, const char* what) {
  if (!condition) std::fprintf(stderr, "failed: %s\n", what), std::exit(1);
}

template <class T>
std::vector<T> scores(size_t size, double scale) {
  std::vector<T> found(size);
  for (T& score : found)
    score = below(40) ? T(std::normal_distribution<>(0, scale)(generator)) : T(-INFINITY);
  return found;
}

// Every word has one head, so the counts of a sentence that has a tree sum to its length.
template <class T>
void require_heads(const T* counts, size_t size, double others, T total, int words) {
  const double sum = std::accumulate(counts, counts + size, others);
  require(std::fabs(sum - (total > -INFINITY ? words : 0)) < 1e-2, "counts sum to the length");
}

template <class T, class Positions, class Tables>
void check(Positions positions, Tables tables, int width) {
  const ChartShape shape{width, 1 + below(3), 1 + below(3), !below(2), !below(3)};
  const size_t size = 1 + below(width > 30 ? 2 : kGroupSize), n = width, tags = 1 + below(4);
  const size_t arcs = n * n * shape.child_valence, decisions = n * 2 * shape.stop_valence;
  const double scale = width > 30 || below(2) ? 1 : 200;
  std::vector<int32_t> lengths(size), order(size), ids(size * n);
  for (int32_t& length : lengths) length = width > 30 ? width : 1 + below(width);
  for (int32_t& id : ids) id = below(int(tags));
  std::sort(lengths.begin(), lengths.end());
  std::iota(order.begin(), order.end(), 0);
  const Group group{order.data(), int(size)};

  auto root = scores<T>(size * n, scale), arc = scores<T>(size * arcs, scale);
  auto stop = scores<T>(size * decisions, scale), go = scores<T>(size * decisions, scale);
  std::vector<T> total(size), roots(root.size()), counts(arc.size()), stops(go.size()), goes(stops);
  positions({shape, lengths.data(), root.data(), arc.data(), stop.data(), go.data(), total.data(),
             roots.data(), counts.data(), stops.data(), goes.data()},
            group);
  for (size_t i = 0; i < size; ++i)
    require_heads(&counts[i * arcs], arcs, std::accumulate(&roots[i * n], &roots[i * n] + n, 0.0),
                  total[i], lengths[i]);

  auto first = scores<T>(tags, scale),
       child = scores<T>(tags * 2 * shape.child_valence * tags, scale);
  auto decision = scores<T>(tags * 4 * shape.stop_valence, scale),
       bias = scores<T>(size * n * n, 1);
  std::vector<T> weights(size, 1), bias_counts(bias.size());
  std::vector<double> sum(1), root_sums(tags), child_sums(child.size()),
      decision_sums(decision.size());
  tables(
      {shape, int64_t(tags), lengths.data(), ids.data(), ids.data(), weights.data(), first.data(),
       child.data(), decision.data(), below(2) ? bias.data() : nullptr, bias_counts.data()},
      group, {sum.data(), root_sums.data(), child_sums.data(), decision_sums.data()});
  require(!std::isnan(sum[0]), "the total is a number");

  std::vector<T> matrix(n * n), own(bias.begin(), bias.begin() + n * n);
  for (T& score : own) score *= T(scale);
  const T found = spanning::solve(own.data(), width, lengths[0], shape.viterbi, matrix.data());
  require_heads(matrix.data(), n * n, 0, found, lengths[0]);
}

// In the widths of every instruction set, whichever this processor has.
template <class T, int... Bytes>
void check_transposes() {
  auto check_width = [](auto zero) {
    constexpr int n = portable::kLanes<decltype(zero)>;
    decltype(zero) block[n] = {};
    for (int i = 0; i < n * n; ++i) block[i / n][i % n] = T(i);
    portable::transpose(block);
    for (int i = 0; i < n * n; ++i) require(block[i % n][i / n] == T(i), "a block is transposed");
  };
  (check_width(portable::Lanes<T, Bytes / sizeof(T)>{}), ...);
}

}  // namespace

int main() {
  check_transposes<float, 16, 32, 64>();
  check_transposes<double, 16, 32, 64>();
  const Kernel& kernel = portable::kKernel;
  for (int round = 0; round < 300; ++round) {
    const int width = round < 2 ? kMaxWordsInLanes + round : 1 + below(24);
    check<float>(kernel.positions32, kernel.tables32, width);
    check<double>(kernel.positions64, kernel.tables64, width);
  }
  std::puts("passed");
}
