// Pitman-Yor restaurants: seating, leaving, undoing, and resampling hyperparameters.
#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <random>
#include <stdexcept>
#include <utility>
#include <vector>

#if defined(__APPLE__)
// Its C library has this, and its headers declare it only under _REENTRANT.
extern "C" double lgamma_r(double, int*);
#endif

namespace gi_jax::tsg {

class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}
  // In the open interval (0, 1).
  double uniform() { return (double(engine_() >> 12) + 0.5) * 0x1p-52; }
  double beta(double a, double b) {
    const double first = std::gamma_distribution<double>(a)(engine_);
    return first / (first + std::gamma_distribution<double>(b)(engine_));
  }

 private:
  std::mt19937_64 engine_;
};

// The tables that serve one outcome. Customers are exchangeable, so only table sizes are kept.
struct Dish {
  int customers = 0, tables = 0;
  std::vector<std::pair<int, int>> sizes;  // (size, tables of that size), in order of size

  void add_tables(int size, int count) {
    if (size == 0) return;
    auto entry = std::lower_bound(sizes.begin(), sizes.end(), std::pair(size, 0));
    if (entry == sizes.end() || entry->first != size) entry = sizes.insert(entry, {size, 0});
    if ((entry->second += count) == 0) sizes.erase(entry);
    customers += size * count;
    tables += count;
  }
};

using Histogram = std::map<int, int>;

// One table's size before and after a customer came or left. Size 0 is no table.
struct Move {
  struct Restaurant* restaurant;
  Dish* dish;
  int before, after;
};
using Journal = std::vector<Move>;

struct Restaurant {
  double discount, concentration;
  int customers = 0, tables = 0;

  double scale() const { return 1 / (customers + concentration); }
  double at_tables(const Dish& dish) const { return dish.customers - discount * dish.tables; }
  double at_new_table() const { return discount * tables + concentration; }
  double probability(const Dish& dish, double base) const {
    return (at_tables(dish) + at_new_table() * base) * scale();
  }

  void resize_table(Dish& dish, int before, int after) {
    dish.add_tables(before, -1);
    dish.add_tables(after, 1);
    customers += after - before;
    tables += (after > 0) - (before > 0);
  }

  // Returns whether the customer opened a table, and so must be seated in the base too.
  bool seat(Dish& dish, double base, Random& random, Journal& journal) {
    double draw = random.uniform() * (at_tables(dish) + at_new_table() * base);
    const int size = find_table(dish, discount, draw);
    resize_table(dish, size, size + 1);
    journal.push_back({this, &dish, size, size + 1});
    return size == 0;
  }

  // Returns whether the customer was the last at its table.
  bool leave(Dish& dish, Random& random, Journal& journal) {
    const int size = find_table(dish, 0, random.uniform() * dish.customers);
    if (size == 0) throw std::invalid_argument("a customer left a restaurant that did not hold it");
    resize_table(dish, size, size - 1);
    journal.push_back({this, &dish, size, size - 1});
    return size == 1;
  }

  // The log-probability of the partition of the customers into tables of these sizes.
  double log_seating(const Histogram& sizes, double a, double b) const {
    if (customers == 0) return 0;
    double total = (tables - 1) * std::log(a) + log_rising(b / a + 1, tables - 1) -
                   log_rising(b + 1, customers - 1);
    for (const auto& [size, count] : sizes) total += count * log_rising(1 - a, size - 1);
    return total;
  }

  // The discount has a uniform prior. The concentration has Gamma(1, 1), so exp(-b) is uniform.
  void resample(const Histogram& sizes, Random& random) {
    discount = slice_sample(discount, random,
                            [&](double a) { return log_seating(sizes, a, concentration); });
    concentration = -std::log(slice_sample(std::exp(-concentration), random, [&](double u) {
      return log_seating(sizes, discount, -std::log(u));
    }));
  }

 private:
  static int find_table(const Dish& dish, double discount, double draw) {
    for (const auto& [size, count] : dish.sizes)
      if ((draw -= (size - discount) * count) < 0) return size;
    return 0;
  }

  static double log_rising(double base, int terms) {
    int sign;  // Plain lgamma writes a global, and chains run in threads.
    return terms ? lgamma_r(base + terms, &sign) - lgamma_r(base, &sign) : 0;
  }

  // Neal's (2003) shrinkage procedure on the unit interval.
  template <class LogDensity>
  static double slice_sample(double current, Random& random, LogDensity log_density) {
    const double level = log_density(current) + std::log(random.uniform());
    double low = 0, high = 1;
    for (int attempt = 0; attempt < 1000; ++attempt) {
      const double candidate = low + (high - low) * random.uniform();
      if (candidate > 1e-300 && candidate < 1 && log_density(candidate) > level) return candidate;
      (candidate < current ? low : high) = candidate;
    }
    return current;
  }
};

inline void undo(Journal& journal) {
  for (; !journal.empty(); journal.pop_back()) {
    const Move& move = journal.back();
    move.restaurant->resize_table(*move.dish, move.after, move.before);
  }
}

}  // namespace gi_jax::tsg
