// The chart of the frozen grammar, after Blunsom and Cohn's transform into a CFG.
//
// A cell is a nonterminal over a span. It holds these sums, each of which needs the ones before:
//
//   node e = the cached sub-fragment e derives the span
//   primed = sum over rules of A(rule) * either(first child) * either(second child)
//   site   = ((a * tables + b) * primed + sum over e of (n[e] - a * tables[e]) * node e) / (n + b)
//   either = s * site + (1 - s) * primed
//
// Few of a category's nodes derive any one span. A cell lists those, and no loop visits the others.
#pragma once

#include "grammar.h"

namespace gi_jax::tsg {

class Chart {
 public:
  explicit Chart(Grammar& grammar) : grammar_(grammar) {}

  // Fills the chart, and returns the log of the sum over derivations, or of the best one.
  double inside(const int32_t* words, int length, bool viterbi) {
    clear();
    lay_out(words, length);
    viterbi_ = viterbi;
    gauge_ = 1;
    for (int attempt = 0; attempt < 8; ++attempt) {
      viterbi ? fill([](double a, double b) { return std::max(a, b); }) : fill(std::plus<>());
      if (in_range(total())) return std::log(total()) - length * std::log(gauge_);
      adjust_gauge();
      clear();
    }
    throw std::range_error("a sentence's probability is out of range");
  }

  // Appends the code of a sampled derivation, or of the best, and writes its heads.
  void derive(Random& random, std::vector<int32_t>& code, int32_t* heads) {
    std::vector<const Cell*> sites{&start()};
    for (size_t i = 0; i < sites.size(); ++i) {
      const Cell& cell = *sites[i];
      expand(cell, choose(cell, kSite, random).slots[0], random, code, sites, heads);
    }
  }

  // Adds arc posteriors to a [head, dependent] matrix with the root on its diagonal.
  void outside(double* posteriors) {
    std::vector<double> adjoints(used_);
    adjoints[start().offset + kSite] = 1 / total();
    for (auto cell = order_.rbegin(); cell != order_.rend(); ++cell) {
      auto back = [&, &here = **cell](const Edge& edge) {
        const double share = adjoints[here.offset + edge.target] * edge.weight;
        if (edge.cells[0])
          adjoints[edge.cells[0]->offset + edge.slots[0]] += share * child(edge, 1);
        if (edge.cells[1])
          adjoints[edge.cells[1]->offset + edge.slots[1]] += share * child(edge, 0);
        if (edge.word >= 0)
          posteriors[size_t(here.kind() == kStart ? edge.word : here.head) * length_ + edge.word] +=
              share * child(edge, 0) * child(edge, 1);
      };
      either_edges(**cell, back);
      site_edges(**cell, back);
      rule_edges(**cell, back);
    }
  }

 private:
  enum Slot { kPrimed, kEither, kSite, kFirstNode };
  static_assert(kFirstNode + kNoSlot == kSite);

  // For Middle, `end` is the dependent. For the others it is the far end of the span.
  struct Cell {
    Category* category;
    int head, end;
    size_t offset;
    size_t first_live = 0, end_live = 0;  // In `live_`: kNoSlot, then the nodes that are not 0.
    Kind kind() const { return category->symbol.kind; }
  };

  struct Rule {
    int outcome;
    double probability;
    const ListsByChild* lists;
  };

  struct Edge {
    int target;
    double weight;
    std::array<const Cell*, 2> cells;
    std::array<int, 2> slots;
    int outcome = 0, word = -1;  // `word` is the position that a rule attaches.
  };

  static bool in_range(double value) { return value > 1e-200 && value < 1e200; }
  const Cell& start() const { return cells_.back(); }
  double total() const { return values_[start().offset + kSite]; }
  double child(const Edge& edge, int i) const {
    return edge.cells[i] ? values_[edge.cells[i]->offset + edge.slots[i]] : 1;
  }
  double value(const Edge& edge) const { return edge.weight * child(edge, 0) * child(edge, 1); }
  size_t index(Kind kind, int side, int head, int end) const {
    return (size_t(kind - kHalf) * length_ + head) * (length_ + 1) + end + side;
  }
  const Cell* at(Kind kind, int side, int head, int end) const {
    return &cells_[index(kind, side, head, end)];
  }

  Rule rule(Category& category, int outcome) {
    return {outcome, grammar_.base.probability(category.symbol, outcome),
            &category.lists.get(outcome)};
  }

  // Places every cell, narrowest first, and looks up the rules that this sentence can use.
  void lay_out(const int32_t* words, int length) {
    length_ = length;
    cells_.resize(index(kMiddle, 0, length, 0) + 1);
    rules_.resize(cells_.size());
    decisions_.resize(8 * length);
    roots_.clear();
    order_.clear();
    size_t size = 0;
    auto place = [&](Cell& cell, Category& category, int head, int end) {
      cell = {&category, head, end, size};
      size += kFirstNode + category.slots.size();
      order_.push_back(&cell);
    };
    for (int width = 0; width < length; ++width)
      for (Kind kind : {kMiddle, kGo, kMore, kHalf})
        for (int first = 0; first + width < length && (width || kind < kGo); ++first)
          for (int side = 0; side < 2; ++side) {
            const int head = side ? first : first + width, end = side ? first + width : first;
            const size_t here = index(kind, side, head, end);
            const bool seen = kind != kMiddle && width > (kind == kGo);
            Category& category =
                seen ? *cells_[here + 1 - 2 * side].category
                     : grammar_.fragments.category(
                           {kind, side, words[head], kind == kMiddle ? words[end] : 0});
            place(cells_[here], category, head, end);
            if (kind >= kGo) rules_[here] = rule(category, kind == kGo ? words[end] : 0);
            for (int go = 0; width == 0 && go < 2; ++go)
              decisions_[decision(cells_[here], go)] = rule(category, go);
          }
    place(cells_.back(), grammar_.fragments.category({}), 0, 0);
    for (int word = 0; word < length; ++word)
      roots_.push_back(rule(*start().category, words[word]));
    if (size > values_.size()) values_.resize(size);
    used_ = size;
  }

  void clear() {
    for (Cell* cell : order_) {
      double* own = &values_[cell->offset];
      own[kPrimed] = own[kEither] = 0;
      for (size_t i = cell->first_live; i < cell->end_live; ++i) own[kFirstNode + live_[i]] = 0;
    }
  }

  static size_t decision(const Cell& cell, int go) {
    return ((cell.head * 2 + cell.category->symbol.side) * 2 + (cell.kind() == kMore)) * 2 + go;
  }

  // Calls `apply` with each rule, its two child cells, and the word that it attaches.
  template <class Apply>
  void for_each_split(const Cell& cell, Apply&& apply) const {
    const int side = cell.category->symbol.side, step = 2 * side - 1, head = cell.head,
              end = cell.end;
    switch (cell.kind()) {
      case kStart:
        for (int root = 0; root < length_; ++root)
          apply(roots_[root], at(kHalf, 0, root, 0), at(kHalf, 1, root, length_ - 1), root);
        break;
      case kGo:
        for (int dependent = end; dependent != head; dependent -= step)
          apply(rules_[index(kGo, side, head, dependent)], at(kHalf, side, dependent, end),
                at(kMiddle, side, head, dependent), dependent);
        break;
      case kMiddle:
        for (int split = end; split != head; split -= step)
          apply(rules_[index(kMiddle, side, head, end)], at(kHalf, 1 - side, end, split),
                at(kMore, side, head, split - step), -1);
        break;
      default:
        apply(decisions_[decision(cell, head != end)], nullptr,
              head == end ? nullptr : at(kGo, side, head, end), -1);
    }
  }

  Edge primed_edge(const Rule& rule, const Cell* first, const Cell* last, int word) const {
    const double weight = word < 0 ? rule.probability : gauge_ * rule.probability;
    return {kPrimed, weight, {first, last}, {kEither, kEither}, rule.outcome, word};
  }

  static Edge node_edge(Edge edge, double gauge, int slot, std::array<int, 2> children) {
    edge.target = kFirstNode + slot;
    edge.weight = edge.word < 0 ? 1 : gauge;
    edge.slots = {kFirstNode + children[0], kFirstNode + children[1]};
    return edge;
  }

  template <class Visit>
  void rule_edges(const Cell& cell, Visit&& visit) const {
    const Link* links = cell.category->links.data();
    for_each_split(cell, [&](const Rule& rule, const Cell* first, const Cell* last, int word) {
      const Edge primed = primed_edge(rule, first, last, word);
      visit(primed);
      const int *lists = rule.lists->data(), size = static_cast<int>(rule.lists->size());
      auto parents_of = [&](int child) {
        if (child + 1 >= size) return;
        for (int slot = lists[child + 1]; slot != kNoSlot; slot = links[slot].next)
          visit(node_edge(primed, gauge_, slot, {links[slot].first_child, child}));
      };
      if (!last) return parents_of(kNoSlot);
      for (size_t i = last->first_live; size && i < last->end_live; ++i) parents_of(live_[i]);
    });
  }

  template <class Visit>
  void site_edges(const Cell& cell, Visit&& visit) const {
    const Restaurant& restaurant = cell.category->restaurant;
    const double scale = restaurant.scale();
    visit(Edge{kSite, restaurant.at_new_table() * scale, {&cell}, {kPrimed}});
    const auto& nodes = cell.category->slots;
    for (size_t i = cell.first_live + 1; i < cell.end_live; ++i) {
      const double weight = restaurant.at_tables(nodes[live_[i]]->dish) * scale;
      visit(Edge{kSite, weight, {&cell}, {kFirstNode + live_[i]}});
    }
  }

  template <class Visit>
  void either_edges(const Cell& cell, Visit&& visit) const {
    visit(Edge{kEither, cell.category->stop, {&cell}, {kSite}});
    visit(Edge{kEither, 1 - cell.category->stop, {&cell}, {kPrimed}});
  }

  template <class Add>
  __attribute__((flatten)) void fill(Add add) {
    size_t end = 0;
    for (Cell* cell : order_) {
      const size_t most = end + cell->category->slots.size() + 2;
      if (most > live_.size()) live_.resize(2 * most);
      double* own = &values_[cell->offset];
      double primed = 0, site = 0, either = 0;
      live_[cell->first_live = end++] = kNoSlot;
      rule_edges(*cell, [&](const Edge& edge) {
        if (edge.target == kPrimed) return void(primed = add(primed, value(edge)));
        const double before = own[edge.target], more = value(edge);
        own[edge.target] = add(before, more);
        live_[end] = edge.target - kFirstNode;
        end += (before == 0) & (more != 0);  // A branch here would often be mispredicted.
      });
      cell->end_live = end;
      own[kPrimed] = primed;
      site_edges(*cell, [&](const Edge& edge) { site = add(site, value(edge)); });
      own[kSite] = site;
      either_edges(*cell, [&](const Edge& edge) { either = add(either, value(edge)); });
      own[kEither] = either;
    }
  }

  // Every word is attached once, so scaling those rules keeps long sentences in range.
  void adjust_gauge() {
    for (int width = length_ - 1; width > 0; --width) {
      double mass = 0;
      for (int first = 0; first + width < length_; ++first)
        for (const Cell* cell :
             {at(kHalf, 0, first + width, first), at(kHalf, 1, first, first + width)})
          mass += values_[cell->offset + kSite];
      if (!in_range(mass)) continue;
      gauge_ *= std::pow(mass, -1.0 / width);
      return;
    }
  }

  __attribute__((flatten)) Edge choose(const Cell& cell, int target, Random& random) {
    double remaining = random.uniform() * values_[cell.offset + target], best = 0;
    Edge chosen{};
    auto consider = [&](const Edge& edge) {
      if (!(viterbi_ || remaining > 0)) return;
      const double weight = value(edge);
      if (weight <= best) return;
      chosen = edge;
      if (viterbi_) best = weight;
      remaining -= weight;
    };
    if (target == kSite) {
      // A saved chain must draw the same nodes, whatever order they were found in.
      std::sort(live_.begin() + cell.first_live, live_.begin() + cell.end_live);
      site_edges(cell, consider);
    } else if (target == kEither) {
      either_edges(cell, consider);
    } else {
      const Fragment* node =
          target == kPrimed ? nullptr : cell.category->slots[target - kFirstNode];
      for_each_split(cell, [&](const Rule& rule, const Cell* first, const Cell* last, int word) {
        const Edge primed = primed_edge(rule, first, last, word);
        if (!node) return consider(primed);
        if (node->outcome == rule.outcome)
          consider(node_edge(primed, gauge_, node->slot, child_slots(*node)));
      });
    }
    return chosen;
  }

  void expand(const Cell& cell, int target, Random& random, std::vector<int32_t>& code,
              std::vector<const Cell*>& sites, int32_t* heads) {
    if (target == kEither) target = choose(cell, kEither, random).slots[0];
    if (target == kSite) {
      code.push_back(kFrontier);
      sites.push_back(&cell);
      return;
    }
    const Edge edge = choose(cell, target, random);
    code.push_back(edge.outcome);
    if (edge.word >= 0) heads[edge.word] = cell.kind() == kStart ? 0 : cell.head + 1;
    for (int i = 0; i < 2; ++i)
      if (edge.cells[i]) expand(*edge.cells[i], edge.slots[i], random, code, sites, heads);
  }

  Grammar& grammar_;
  int length_ = 0;
  bool viterbi_ = false;
  double gauge_ = 1;
  std::vector<Cell> cells_;
  std::vector<Cell*> order_;
  std::vector<Rule> rules_, decisions_, roots_;
  std::vector<double> values_;
  std::vector<int> live_;
  size_t used_ = 0;
};

}  // namespace gi_jax::tsg
