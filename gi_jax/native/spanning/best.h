// The best spanning tree with one root word: Chu, Liu and Edmonds, in Tarjan's quadratic form.
//
// Each group of words takes its best arc from outside, and groups that close a cycle merge. Arcs
// from the root wait until one group is left that nothing enters, which gives exactly one root.
#pragma once

#include "sums.h"

namespace gi_jax::spanning {

class Contraction {
 public:
  template <class Score>
  Contraction(int words, Score score) : n_(words), groups_(words), top_(words) {
    groups_.reserve(2 * size_t(words));
    std::iota(top_.begin(), top_.end(), 0);
    for (int d = 0; d < n_; ++d) {
      for (int h = 0; h < n_; ++h) groups_[d].arcs.push_back({score(h, d), h, d});
      groups_[d].arcs.push_back({score(d, d), n_, d});
    }
  }

  // Each word's head, with the root as its own. Empty if there is no tree.
  std::vector<int> heads() {
    int source = -1;
    for (int group = 0; group < int(groups_.size()); ++group) {
      if (enter(group)) continue;
      if (source >= 0) return {};
      source = group;
    }
    if ((groups_[source].chosen = groups_[source].arcs[n_]).score == kForbidden) return {};
    std::vector<int> found(n_);
    for (int group = int(groups_.size()) - 1; group >= 0; --group) {
      if (groups_[group].entered) continue;
      const Arc& arc = groups_[group].chosen;
      found[arc.dependent] = arc.head == n_ ? arc.dependent : arc.head;
      for (int inner = arc.dependent; inner != group; inner = groups_[inner].merged_into)
        groups_[inner].entered = true;
    }
    return found;
  }

 private:
  struct Arc {
    double score = kForbidden;
    int head = -1, dependent = -1;
  };
  struct Group {
    std::vector<Arc> arcs;  // The best into the group from each word, and last from the root.
    Arc chosen;
    int merged_into = -1;
    bool entered = false;
  };

  // Chooses the group's best arc from another word, if it has one.
  bool enter(int group) {
    Arc& chosen = groups_[group].chosen;
    for (int h = 0; h < n_; ++h)
      if (top_[h] != group && groups_[group].arcs[h].score > chosen.score)
        chosen = groups_[group].arcs[h];
    if (chosen.head < 0) return false;
    std::vector<int> cycle{top_[chosen.head]};
    while (cycle.back() != group && groups_[cycle.back()].chosen.head >= 0)
      cycle.push_back(top_[groups_[cycle.back()].chosen.head]);
    if (cycle.back() == group) merge(cycle);
    return true;
  }

  void merge(const std::vector<int>& cycle) {
    Group merged;
    merged.arcs.resize(n_ + 1);
    for (int member : cycle) {
      Group& own = groups_[member];
      for (int h = 0; h <= n_; ++h)
        if (const double gain = own.arcs[h].score - own.chosen.score; gain > merged.arcs[h].score)
          merged.arcs[h] = {gain, h, own.arcs[h].dependent};
      own.merged_into = int(groups_.size());
      own.arcs = {};
    }
    for (int& top : top_)
      if (groups_[top].merged_into >= 0) top = groups_[top].merged_into;
    groups_.push_back(std::move(merged));
  }

  const int n_;
  std::vector<Group> groups_;
  std::vector<int> top_;  // The outermost group of each word.
};

// Returns the best tree's score, and writes 1 for each of its arcs.
template <class Score, class Write>
double best_tree(int words, Score score, Write write) {
  const std::vector<int> heads = Contraction(words, score).heads();
  double total = heads.empty() ? kForbidden : 0;
  for (int d = 0; d < int(heads.size()); ++d) {
    total += score(heads[d], d);
    write(heads[d], d, 1.0);
  }
  return total;
}

// One sentence of a padded [head, dependent] matrix. `counts` must be zero on entry.
template <class T>
T solve(const T* arcs, int width, int words, bool viterbi, T* counts) {
  auto score = [=](int h, int d) { return double(arcs[size_t(h) * width + d]); };
  auto write = [=](int h, int d, double count) { counts[size_t(h) * width + d] = T(count); };
  for (int h = 0; h < words; ++h)
    for (int d = 0; d < words; ++d)
      if (!(score(h, d) < -kForbidden)) {
        std::fill_n(counts, size_t(width) * width, std::numeric_limits<T>::quiet_NaN());
        return counts[0];
      }
  return T(!words ? 0 : viterbi ? best_tree(words, score, write) : sum_trees(words, score, write));
}

}  // namespace gi_jax::spanning
