// Tagged animals that are recaptured: in which size class, or in which area and in what numbers.
#pragma once

#include <cstddef>
#include <map>
#include <tuple>
#include <utility>
#include <vector>

#include "gmacs/observations/ledger.hpp"
#include "gmacs/observations/sampling.hpp"
#include "gmacs/observations/tag_likelihoods.hpp"

namespace gmacs {

template <class V>
class RecaptureLikelihood {
 public:
  using T = typename V::Scalar;

  RecaptureLikelihood(Operands<V>& operands, const SizeTagSeries& series)
      : term_(series.term),
        likelihood_(tag_likelihoods::named<T>(series.likelihood)),
        extra_variance_(series.extra_variance),
        floor_(1e-5) {
    // For each release class and kind of growth, the sizes after 0, 1, 2... chances to molt.
    std::map<std::tuple<int, int, int>, std::vector<V>> histories;
    for (const SizeRecaptures& row : series.rows) {
      std::vector<V>& history = histories[{row.release_class, row.molting, row.transition}];
      if (history.empty()) {
        Data released(operands.model().classes(), 0.0);
        released.at(row.release_class) = 1;
        history.push_back(V::data(released));
      }
      require(row.molts >= 0 && row.molts <= 1000, "too long at liberty");
      while (static_cast<int>(history.size()) <= row.molts) {
        const V one = constant<V>(1);
        const V molting = operands.curve(row.molting) * history.back();
        const V grown = V::transition(operands.transition(row.transition), molting);
        history.push_back(
            V::products({{one, history.back()}, {constant<V>(-1), molting}, {one, grown}}));
      }
      const V seen = operands.curve(row.selectivity) * history[row.molts];
      predicted_.push_back(seen / sum(seen));
      counts_.push_back(&row.counts);
    }
  }

  RecaptureLikelihood(Operands<V>& operands, const Trajectory<V>& years, const AreaRelease& release)
      : term_(release.term),
        likelihood_(tag_likelihoods::named<T>(release.likelihood)),
        extra_variance_(release.extra_variance),
        floor_(1e-10) {
    const Trajectory<V> tagged = follow(operands, years, release);
    // The tags are followed as if every animal of their kind had one.
    const V candidates = sampled_total(operands, years, release.released).first;
    for (const AreaRecaptures& row : release.rows) {
      std::vector<Pooling> places(row.catches.size());
      std::vector<std::pair<V, const Pooling*>> parts;
      for (std::size_t area = 0; area < row.catches.size(); ++area) {
        places[area] = {{0}, {static_cast<int>(area)}, {1.0}};
        for (const Sample& caught : row.catches[area]) {
          parts.emplace_back(sampled_total(operands, tagged, caught).first, &places[area]);
        }
      }
      const V caught = V::pool(parts, row.counts.size());
      predicted_.push_back(row.reported == none
                               ? caught / sum(caught)
                               : operands.value(row.reported) * caught / candidates);
      counts_.push_back(&row.counts);
    }
  }

  void needs(std::vector<V*>& wanted, bool /*reporting*/) {
    for (V& each : predicted_) wanted.push_back(&each);
  }

  void enter(Schedules<T>& schedules, Ledger<T>& ledger) const {
    Term<T>& term = ledger[term_];
    const T extra_variance = schedules.value_or(extra_variance_, 0);
    for (std::size_t i = 0; i < predicted_.size(); ++i) {
      const Data& counts = *counts_[i];
      require(predicted_[i].empty() || predicted_[i].size() == counts.size(),
              "tags have the wrong bins");
      std::vector<T> floored;
      for (std::size_t k = 0; k < counts.size(); ++k) {
        floored.push_back(predicted_[i][k] + T(floor_));
        if (ledger.reporting()) term.predicted.push_back(predicted_[i][k]);
      }
      term.nll.push_back(likelihood_(counts, floored, extra_variance));
    }
  }

 private:
  // The released animals share the population's fates, and gain no recruits.
  static Trajectory<V> follow(Operands<V>& operands, const Trajectory<V>& years,
                              const AreaRelease& release) {
    const Model& model = operands.model();
    const Sample& released = release.released;
    Numbers<V> numbers(model.categories());
    const Pairs<V> chosen = within_reach(operands, years, released);
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      numbers.at(released.shares[k].category) = chosen[k].first * chosen[k].second;
    }
    int last = released.year;
    for (const AreaRecaptures& row : release.rows) {
      for (const auto& area : row.catches) {
        for (const Sample& caught : area) last = std::max(last, caught.year);
      }
    }
    Trajectory<V> tagged(years.size());
    for (int y = released.year; y <= last; ++y) {
      const Year& year = model.years.at(y);
      tagged[y].seasons.resize(year.seasons.size());
      for (std::size_t s = y == released.year ? released.season : 0; s < year.seasons.size(); ++s) {
        SeasonRecord<V>& record = tagged[y].seasons[s];
        record.start = numbers;
        record.fates = years[y].seasons[s].fates;
        for (const int index : year.seasons[s]) {
          const Step& step = model.steps[index];
          if (step.process == "survival") {
            survive(numbers, record);
          } else if (step.process != "recruitment" && step.process != "process_error") {
            numbers = redistribute(operands, step, numbers);
          }
        }
      }
    }
    return tagged;
  }

  int term_;
  tag_likelihoods::Likelihood<T> likelihood_;
  int extra_variance_;
  double floor_;  // keeps one impossible recapture from deciding the fit
  std::vector<V> predicted_;
  std::vector<const Data*> counts_;
};

}  // namespace gmacs
