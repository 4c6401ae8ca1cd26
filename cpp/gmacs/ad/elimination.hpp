// The order in which random effects and states are eliminated, and what follows from it.
//
// Variables are numbered with the effects first and the states' elements after them. They are
// eliminated from the last year to the first, so that only about two years' are coupled at a time.
#pragma once

#include <algorithm>
#include <cstddef>
#include <numeric>
#include <set>
#include <tuple>
#include <utility>
#include <vector>

#include "gmacs/model/schedules.hpp"

namespace gmacs::ad {

// Variables that are taken to have the same neighbours: one year's effects of one set, or a state.
struct Block {
  Indices own;
  int year = 0;
  bool of_state = false;
  std::set<int> neighbours;  // the blocks with which it has a second derivative
  std::set<int> dependants;  // the states that are computed from it, with no state between
};

struct Elimination {
  // One block's rows of the Hessian: the columns `coupled` are its own variables, and then its
  // neighbours' that are eliminated later. A state is a function of its `sources`.
  struct Panel {
    Indices own;
    Indices coupled;
    Indices sources;
    // The same, as places in their stage's front.
    Indices own_at;
    Indices coupled_at;
    Indices sources_at;
  };

  // One state, or one year's effects. The front is its own variables, and then the `rest` that are
  // coupled to them or to any eliminated before.
  struct Stage {
    bool of_state = false;
    std::size_t first = 0;  // its range of panels
    std::size_t last = 0;
    Indices own;
    Indices rest;
    Indices carried_at;  // the places in the front of the previous stage's rest
  };

  std::vector<Panel> panels;
  std::vector<Stage> stages;
  int variables = 0;
  int effects = 0;
  int width = 0;  // of the widest front from which effects are eliminated
  // Variables of one colour are swept together: no panel has two of them.
  Indices colour_of;
  int colours = 0;

  // States must be listed in the order in which they are computed.
  explicit Elimination(const std::vector<Block>& blocks) {
    for (const Block& block : blocks) {
      variables += static_cast<int>(block.own.size());
      if (!block.of_state) effects += static_cast<int>(block.own.size());
    }
    const Indices years = latest_years(blocks);
    Indices order(blocks.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](int a, int b) {
      return std::tuple(years[a], blocks[a].of_state, a) >
             std::tuple(years[b], blocks[b].of_state, b);
    });
    list_panels(blocks, order);
    for (std::size_t k = 0; k < order.size(); ++k) {
      const bool of_state = blocks[order[k]].of_state;
      if (k == 0 || of_state || stages.back().of_state || years[order[k]] != years[order[k - 1]])
        stages.push_back({of_state, k, k, {}, {}, {}});
      append(stages.back().own, panels[k].own);
      ++stages.back().last;
    }
    find_fronts();
    colour();
  }

 private:
  static void append(Indices& to, const Indices& more) {
    to.insert(to.end(), more.begin(), more.end());
  }

  // An effect can be eliminated only after every state that is computed from it.
  static Indices latest_years(const std::vector<Block>& blocks) {
    Indices years;
    for (const Block& block : blocks) {
      years.push_back(block.year);
      for (const int state : block.dependants)
        years.back() = std::min(years.back(), blocks[state].year);
    }
    return years;
  }

  void list_panels(const std::vector<Block>& blocks, const Indices& order) {
    Indices turn(blocks.size());
    for (std::size_t k = 0; k < order.size(); ++k) turn[order[k]] = static_cast<int>(k);
    std::vector<std::set<int>> later(blocks.size());
    panels.resize(blocks.size());
    for (std::size_t b = 0; b < blocks.size(); ++b) {
      panels[turn[b]].own = panels[turn[b]].coupled = blocks[b].own;
      for (const int state : blocks[b].dependants)
        append(panels[turn[state]].sources, blocks[b].own);
      for (const int other : blocks[b].neighbours) {
        const auto [sooner, after] = std::minmax(turn[b], turn[other]);
        if (sooner != after) later[sooner].insert(after);
      }
    }
    for (std::size_t k = 0; k < panels.size(); ++k) {
      for (const int other : later[k]) append(panels[k].coupled, panels[other].own);
    }
  }

  void find_fronts() {
    Indices place(variables, none);
    const Indices nothing;
    const Indices* carried = &nothing;
    for (Stage& stage : stages) {
      int size = 0;
      for (const int variable : stage.own) place[variable] = size++;
      const auto placed = [&](const Indices& wanted) {
        Indices places;
        for (const int variable : wanted) {
          if (place[variable] == none) place[variable] = size++, stage.rest.push_back(variable);
          places.push_back(place[variable]);
        }
        return places;
      };
      stage.carried_at = placed(*carried);
      for (std::size_t k = stage.first; k < stage.last; ++k) {
        panels[k].own_at = placed(panels[k].own);
        panels[k].coupled_at = placed(panels[k].coupled);
        panels[k].sources_at = placed(panels[k].sources);
      }
      for (const int variable : stage.rest) place[variable] = none;
      if (!stage.of_state) width = std::max(width, size);
      carried = &stage.rest;
    }
  }

  // Greedy colouring, against the order of elimination. A block's variables are in the same lists.
  void colour() {
    std::vector<std::vector<const Indices*>> lists_with(variables);
    std::vector<bool> leads(variables, false);
    for (const Panel& panel : panels) leads[panel.own.front()] = true;
    for (const Panel& panel : panels) {
      for (const Indices* list : {&panel.coupled, &panel.sources}) {
        for (const int variable : *list) {
          if (leads[variable]) lists_with[variable].push_back(list);
        }
      }
    }
    colour_of.assign(variables, none);
    for (auto panel = panels.rbegin(); panel != panels.rend(); ++panel) {
      std::vector<bool> taken(colours + panel->own.size(), false);
      for (const Indices* list : lists_with[panel->own.front()]) {
        for (const int other : *list) {
          if (colour_of[other] != none) taken[colour_of[other]] = true;
        }
      }
      int next = 0;
      for (const int variable : panel->own) {
        while (taken[next]) ++next;
        colour_of[variable] = next++;
      }
      colours = std::max(colours, next);
    }
  }
};

}  // namespace gmacs::ad
